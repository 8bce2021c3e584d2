# SPDX-License-Identifier: GPL-3.0-or-later
"""Entry point of a Blender that truthcam launches: `blender -b --python headless.py`, or a Python that has bpy."""

import importlib
import importlib.util
import os
import sys
import traceback


def main() -> None:
    sys.dont_write_bytecode = True
    # Loaded by path, so that an installed copy of the add-on, perhaps older, is not picked up in its place.
    folder = os.path.dirname(os.path.abspath(__file__))
    spec = importlib.util.spec_from_file_location("truthcam_headless", os.path.join(folder, "__init__.py"))
    assert spec and spec.loader
    sys.modules[spec.name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(sys.modules[spec.name])
    session = importlib.import_module(f"{spec.name}.session")
    session.serve_headless(int(os.environ["TRUTHCAM_BRIDGE_PORT"]), os.environ.pop("TRUTHCAM_BRIDGE_TOKEN"))


if __name__ == "__main__":
    try:
        main()
    except Exception:
        traceback.print_exc()
    finally:
        # Some bpy wheels hang in their own shutdown. Printing fails too, once the server has died and taken the pipes.
        os._exit(1)

"""Installs the zip and works the sidebar's operators as a user would."""

import json
import os
import signal
import sys
import time
from pathlib import Path

import bpy


def install(path):
    if bpy.app.version < (4, 2):
        bpy.ops.preferences.addon_install(filepath=path)
        bpy.ops.preferences.addon_enable(module="truthcam")
    else:
        bpy.ops.extensions.package_install_files(filepath=path, repo="user_default", enable_on_install=True)
    return next(name for name in bpy.context.preferences.addons.keys() if name.endswith("truthcam"))  # noqa: SIM118


def snapshot():
    scene = bpy.context.scene
    owners = [
        scene,
        scene.render,
        scene.render.image_settings,
        scene.cycles,
        scene.view_settings,
        bpy.context.view_layer,
    ]
    values = [
        {
            key.identifier: str(getattr(owner, key.identifier))
            for key in owner.bl_rna.properties
            if key.type not in ("POINTER", "COLLECTION")
        }
        for owner in owners
    ]
    blocks = [sorted(getattr(bpy.data, kind).keys()) for kind in ("scenes", "objects", "meshes", "materials", "worlds")]
    return [values, blocks, scene.camera.name, bpy.data.filepath]


def refusal(operator, **options):
    try:
        operator(**options)
    except RuntimeError as error:
        return str(error)
    return None


def until(condition):
    """With a window, Blender's own timers do the work, and each yield shows that the interface is alive."""
    deadline = time.monotonic() + 120
    while not condition():
        assert time.monotonic() < deadline
        if bpy.app.background:
            bpy.ops.truthcam.wait(seconds=0.05)
        yield 0.05


def main(data):
    folder, ops, found = Path(data["folder"]), bpy.ops.truthcam, {}
    bpy.data.batch_remove(list(bpy.data.objects))
    found["module"] = module = install(data["zip"])
    state, scene = bpy.context.window_manager.truthcam, bpy.context.scene
    if bpy.app.version >= (4, 2):
        bpy.context.preferences.system.use_online_access = False
        found["offline"] = refusal(ops.connect)
        bpy.context.preferences.system.use_online_access = True
    ops.connect()
    found["connected"] = state.is_connected
    found["noCamera"] = refusal(ops.export_calibration, filepath=str(folder / "none.json"))
    found["badFile"] = refusal(ops.import_calibration, filepath=str(folder / "missing.json"))

    ops.import_calibration(filepath=data["calibration"])
    scene.truthcam.frames, scene.frame_end = "SCENE", 2
    ops.export_calibration(filepath=str(folder / "back.json"))
    # Without the digits that were kept, only what Blender itself holds is left.
    for camera in bpy.data.cameras:
        camera.truthcam.imported = ""
    ops.export_calibration(filepath=str(folder / "rounded.json"))
    bpy.data.batch_remove(list(bpy.data.objects))

    ops.import_calibration(filepath=data["rig"], unit="mm")
    bpy.data.objects["right"].data.truthcam.bits = 12
    ops.add_target(count=(4, 3), spacing=0.02)
    bpy.context.object.location = (-0.15, 0.1, 0)
    ops.import_result(filepath=data["result"])
    ops.add_speckle(diameter=0.02, shading="UNLIT")
    scene.truthcam.passes = {"depth", "track", "features"}
    scene.truthcam.samples = 8
    found["unsaved"] = refusal(ops.export_scene, filepath=str(folder / "none.yaml"))
    bpy.ops.wm.save_as_mainfile(filepath=str(folder / "work.blend"))
    ops.export_scene(filepath=str(folder / "scene.yaml"))
    before = snapshot()
    if bpy.app.background:
        ops.render()
    else:
        yield 0.2
        bpy.ops.ed.undo_push()
        ops.render("INVOKE_DEFAULT")
        found["turnsWhileRendering"] = 0
        for pause in until(lambda: not state.is_busy):
            found["turnsWhileRendering"] += 1
            yield pause
        found["staysUnsaved"] = bpy.data.is_dirty
    found["rendered"] = state.status
    found["verdict"] = sys.modules[f"{module}.sidebar.result"].latest.verdict
    ops.preview()
    found["previewSize"] = list(bpy.data.images["truthcam preview"].size)

    scene.truthcam.folder, scene.truthcam.samples = str(folder / "long"), 4096
    ops.render(wait=False)
    yield from until(lambda: state.status.startswith("frame"))
    ops.cancel()
    yield from until(lambda: not state.is_busy)
    found["cancelled"] = state.status

    ops.render(wait=False)
    (record,) = Path(os.environ["TRUTHCAM_HOME"], "servers").glob("*.json")
    found["recordMode"] = record.stat().st_mode & 0o777
    os.kill(json.loads(record.read_text())["pid"], signal.SIGKILL)
    found["lost"] = refusal(ops.wait)
    found["unchanged"] = snapshot() == before
    ops.add_target(kind="dots")
    found["reconnected"] = state.is_connected

    ops.add_stereo_rig()
    bpy.context.view_layer.update()
    aims = [item.matrix_world for item in bpy.data.objects["rig"].children]
    found["rigMisses"] = [aim.translation.normalized().cross(aim.col[2].xyz).length for aim in aims]
    bpy.data.cameras[-1].truthcam.version = 2
    found["newer"] = refusal(ops.export_calibration, filepath=str(folder / "none.json"))
    bpy.ops.preferences.addon_disable(module=module)
    found["recordsLeft"] = [path.name for path in record.parent.iterdir() if path != record]
    return found

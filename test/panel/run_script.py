"""Runs a test's script in Blender. A `main` that yields is resumed from a timer, so that a window stays alive."""

import inspect
import json
import os
import runpy
import sys
import traceback
from pathlib import Path

import bpy

sys.dont_write_bytecode = True
job = json.loads(Path(os.environ["TEST_JOB"]).read_text())


def leave(result):
    if result is not None:
        Path(job["answer"]).write_text(json.dumps(result, default=list))
    sys.stdout.flush()
    sys.stderr.flush()
    os._exit(0)


def steps():
    result = runpy.run_path(job["script"])["main"](job["data"])
    leave((yield from result) if inspect.isgenerator(result) else result)


def resume():
    try:
        if bpy.app.background:
            return next(running)
        with bpy.context.temp_override(window=bpy.context.window_manager.windows[0]):
            return next(running)
    except Exception:
        traceback.print_exc()
        leave(None)


running = steps()
if bpy.app.background:
    while True:
        resume()
bpy.context.preferences.view.show_splash = False
bpy.app.timers.register(resume, first_interval=0.5, persistent=True)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The sidebar of the 3D view, and its operators."""

import atexit

import bpy
from bpy.props import PointerProperty

from .. import settings
from . import base, camera_operators, jobs, link, object_operators, panels, render_operators, result, result_view, state

CLASSES = (
    link.Preferences,
    *result_view.CLASSES,
    state.State,
    *camera_operators.CLASSES,
    *object_operators.CLASSES,
    *render_operators.CLASSES,
    *panels.CLASSES,
)


def _end_processes() -> None:
    jobs.abandon()
    link.stop_own_server()


@bpy.app.handlers.persistent  # type: ignore[untyped-decorator]
def _forget_file(*_: object) -> None:
    """Another file is opened, of which the last render says nothing."""
    result.forget()
    render_operators.forget_unsaved_folder()
    base.import_warnings.clear()
    if not jobs.is_busy():
        jobs.latest = None


def register() -> None:
    settings.register()
    for each in CLASSES:
        bpy.utils.register_class(each)
    bpy.types.WindowManager.truthcam = PointerProperty(type=state.State)
    result_view.register()
    bpy.app.handlers.load_post.append(_forget_file)
    atexit.register(_end_processes)


def unregister() -> None:
    atexit.unregister(_end_processes)
    bpy.app.handlers.load_post.remove(_forget_file)
    result_view.unregister()
    link.disconnect()
    _end_processes()
    del bpy.types.WindowManager.truthcam
    for each in reversed(CLASSES):
        bpy.utils.unregister_class(each)
    settings.unregister()

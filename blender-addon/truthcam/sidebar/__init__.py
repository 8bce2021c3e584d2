# SPDX-License-Identifier: GPL-3.0-or-later
"""The sidebar of the 3D view, and its operators."""

import atexit

import bpy
from bpy.props import PointerProperty

from .. import session, settings
from . import camera_operators, jobs, link, object_operators, panels, render_operators, state

CLASSES = (
    link.Preferences,
    state.State,
    *camera_operators.CLASSES,
    *object_operators.CLASSES,
    *render_operators.CLASSES,
    *panels.CLASSES,
)


def _end_processes() -> None:
    jobs.abandon()
    link.stop_own_server()


def register() -> None:
    settings.register()
    for each in CLASSES:
        bpy.utils.register_class(each)
    bpy.types.WindowManager.truthcam = PointerProperty(type=state.State)
    atexit.register(_end_processes)


def unregister() -> None:
    atexit.unregister(_end_processes)
    session.disconnect()
    _end_processes()
    del bpy.types.WindowManager.truthcam
    for each in reversed(CLASSES):
        bpy.utils.unregister_class(each)
    settings.unregister()

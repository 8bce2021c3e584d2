# SPDX-License-Identifier: GPL-3.0-or-later
"""truthcam in Blender: builds the scenes it is sent, renders calibrated views and exports meshes."""

bl_info = {
    "name": "truthcam",
    "description": "Calibrated camera images with exact truth for every pixel",
    "author": "The truthcam contributors",
    "version": (0, 1, 0),
    "blender": (3, 4, 0),
    "category": "Render",
}


def register() -> None:
    """Nothing is added to the interface: a connection is opened with `session.connect`."""


def unregister() -> None:
    from . import session

    session.disconnect()

# SPDX-License-Identifier: GPL-3.0-or-later
"""truthcam in Blender: a sidebar, and the bridge that builds, renders and exports scenes for the server."""

bl_info = {
    "name": "truthcam",
    "description": "Calibrated camera images with exact truth for every pixel",
    "author": "The truthcam contributors",
    "version": (0, 1, 0),
    "blender": (3, 4, 0),
    "location": "3D View > Sidebar > truthcam",
    "category": "Render",
}


def register() -> None:
    from . import sidebar

    sidebar.register()


def unregister() -> None:
    from . import sidebar

    sidebar.unregister()

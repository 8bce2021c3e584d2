# SPDX-License-Identifier: GPL-3.0-or-later
"""Puts an image before the user."""

from typing import Any

import bpy

# An editor has no size before it is first drawn.
FIT_SECONDS = 0.3


def _editors() -> list[tuple[Any, Any]]:
    windows = bpy.context.window_manager.windows
    return [(window, area) for window in windows for area in window.screen.areas if area.ui_type == "IMAGE_EDITOR"]


def _fit(name: str) -> None:
    for window, area in _editors():
        if getattr(area.spaces.active.image, "name", None) == name:
            region = next(region for region in area.regions if region.type == "WINDOW")
            with bpy.context.temp_override(window=window, area=area, region=region):
                bpy.ops.image.view_all(fit_view=True)


def show(image: Any, may_open_window: bool = True) -> None:
    """In the editor that shows it already, or else the first, or else one in a new window."""
    if bpy.app.background:
        return
    areas, windows = [area for _, area in _editors()], bpy.context.window_manager.windows
    if not areas and may_open_window:
        with bpy.context.temp_override(window=windows[0], area=windows[0].screen.areas[0]):
            bpy.ops.wm.window_new()
        areas = [windows[-1].screen.areas[0]]
        areas[0].ui_type = "IMAGE_EDITOR"
    if areas and not any(area.spaces.active.image == image for area in areas):
        areas[0].spaces.active.image, name = image, image.name
        bpy.app.timers.register(lambda: _fit(name), first_interval=FIT_SECONDS)
    for area in areas:
        area.tag_redraw()


def from_png(name: str, png: bytes) -> Any:
    """A new packed image."""
    image = bpy.data.images.new(name, 1, 1)
    image.pack(data=png, data_len=len(png))
    image.source = "FILE"
    return image

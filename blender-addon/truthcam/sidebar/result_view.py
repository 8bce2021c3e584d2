# SPDX-License-Identifier: GPL-3.0-or-later
"""The menus and the legend with which a finished render is looked through."""

import functools
import re
from typing import Any

import blf
import bpy
from bpy.props import EnumProperty, IntProperty, StringProperty

from . import base, image_editor, jobs, result, text
from .link import Refusal

WHITE, RED = (1.0, 1.0, 1.0), (1.0, 0.4, 0.4)
_legend_handler: Any = None


@functools.cache
def _items(*names: str) -> list[tuple[str, str, str]]:
    """Cached, since Blender does not keep the strings of a menu alive."""
    return [(name, name, "") for name in names]


def _menu(label: str, description: str, chosen: str, among: str) -> Any:
    def names() -> list[str]:
        return list(getattr(result.latest, among, ()))

    return EnumProperty(
        name=label,
        description=description,
        items=lambda _self, _context: _items(*names()),
        get=lambda _: names().index(getattr(result.latest, chosen)) if result.latest else 0,
        set=lambda _, index: result.choose(**{chosen: names()[index]}),
    )


def _set_frame(_self: Any, frame: int) -> None:
    if result.latest and (frame := min(frame, result.latest.frames - 1)) != result.latest.frame:
        result.choose(frame=frame)


class Shown(bpy.types.PropertyGroup):  # type: ignore[misc]
    __annotations__ = {
        "camera": _menu("Camera", "Whose picture the image editor shows", "camera", "cameras"),
        "layer": _menu("Pass", "What the image editor shows", "layer", "layers"),
        "frame": IntProperty(
            name="Frame",
            description="As in the folder, where the first is 0",
            min=0,
            get=lambda _: result.latest.frame if result.latest else 0,
            set=_set_frame,
        ),
    }


class ShowResult(base.ServerOperator):
    """Show the last render in the image editor"""

    bl_idname = "truthcam.show_result"
    bl_label = "Show Render"
    __annotations__ = {"layer": StringProperty(name="Pass", options={"SKIP_SAVE"})}

    @classmethod
    def poll(cls, _context: Any) -> bool:
        cls.poll_message_set("Finish a render first")
        return result.latest is not None and not jobs.is_busy()

    def run(self, _context: Any) -> None:
        shown = result.latest
        assert shown
        if self.layer and self.layer not in shown.layers:
            raise Refusal(f'The render has no "{self.layer}". It has: {", ".join(shown.layers)}')
        shown.layer = self.layer or shown.layer
        result.load(shown)
        image_editor.show(bpy.data.images[result.IMAGE])


def _shows_result(context: Any) -> bool:
    return getattr(context.space_data.image, "name", None) == result.IMAGE


def _draw_header(self: Any, context: Any) -> None:
    if not (result.latest and _shows_result(context)):
        return
    shown, row = context.window_manager.truthcam.shown, self.layout.row(align=True)
    row.scale_x, row.enabled = 1.25, not jobs.is_busy()
    row.prop(shown, "camera", text="", icon="CAMERA_DATA", translate=False)
    row.prop(shown, "layer", text="", icon="RENDERLAYERS", translate=False)
    if result.latest.frames > 1:
        row.prop(shown, "frame")


def _legend_runs(legend: dict[str, Any]) -> list[tuple[str, tuple[float, ...]]]:
    """Pieces of text, each with its colour."""
    if "error" in legend:
        return [(legend["error"], RED)]
    if not (scale := legend.get("scale")):
        return [(legend.get("label", ""), WHITE)]
    stops = [tuple(byte / 255 for byte in bytes.fromhex(stop)) for stop in re.findall(r"#(\w{6})", scale["gradient"])]
    return [
        (f"{legend['label']}   {scale['low']:.5g} ", WHITE),
        *(("█", stop) for stop in stops),
        (f" {scale['high']:.5g}", WHITE),
    ]


def _draw_legend() -> None:
    if not (_shows_result(bpy.context) and result.latest):
        return
    x = y = size = 1.4 * text.font_size()
    blf.size(0, size)
    blf.enable(0, blf.SHADOW)
    blf.shadow(0, 5, 0, 0, 0, 1)
    legend = result.latest.legend
    untrusted = [(f"   {legend['untrusted']:,} untrusted", RED)] if legend.get("untrusted") else []
    for run, color in _legend_runs(legend) + untrusted:
        blf.position(0, x, y, 0)
        blf.color(0, *color, 1)
        blf.draw(0, run)
        x += blf.dimensions(0, run)[0]
    blf.disable(0, blf.SHADOW)


def register() -> None:
    global _legend_handler
    bpy.types.IMAGE_MT_editor_menus.append(_draw_header)
    _legend_handler = bpy.types.SpaceImageEditor.draw_handler_add(_draw_legend, (), "WINDOW", "POST_PIXEL")


def unregister() -> None:
    bpy.types.IMAGE_MT_editor_menus.remove(_draw_header)
    bpy.types.SpaceImageEditor.draw_handler_remove(_legend_handler, "WINDOW")


CLASSES = (Shown, ShowResult)

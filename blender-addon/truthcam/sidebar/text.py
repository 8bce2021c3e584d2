# SPDX-License-Identifier: GPL-3.0-or-later
"""Long text in a panel. A label does not wrap, and Blender cuts out the middle of one that is too long."""

import functools
from collections.abc import Callable
from typing import Any

import blf
import bpy

# The tabs, a panel's and a box's margins, and an icon take 88 at an interface scale of 1. The rest is for other themes.
MARGINS = 96


def wrap(text: str, fits: Callable[[str], bool]) -> list[str]:
    """Breaks at spaces, and within a word, such as a path, that is longer than a line."""
    lines = []
    for part in text.splitlines():
        line = ""
        for word in part.split():
            if line and fits(f"{line} {word}"):
                line += f" {word}"
                continue
            lines.append(line)
            line = ""
            for letter in word:
                if not fits(line + letter):
                    lines.append(line)
                    line = ""
                line += letter
        lines.append(line)
    return [line for line in lines if line]


def font_size() -> float:
    preferences = bpy.context.preferences
    style = preferences.ui_styles[0]
    # Labels have a style of their own before Blender 4.3.
    return float(getattr(style, "widget_label", style.widget).points * preferences.system.ui_scale)


@functools.lru_cache(maxsize=1024)
def _lines(text: str, width: float, size: float) -> list[str]:
    blf.size(0, size)
    return wrap(text, lambda line: blf.dimensions(0, line)[0] <= width)


def paragraph(layout: Any, context: Any, text: str, icon: str) -> None:
    region, scale = context.region, context.preferences.system.ui_scale
    # A sidebar can be zoomed.
    left, right = (region.view2d.region_to_view(x, 0)[0] for x in (0, region.width))
    width = max(right - left - MARGINS * scale, 40 * scale)
    column = layout.column(align=True)
    column.scale_y = 0.8
    for number, line in enumerate(_lines(text, round(width), font_size())):
        column.label(text=line, icon="BLANK1" if number else icon, translate=False)

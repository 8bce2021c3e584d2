# SPDX-License-Identifier: GPL-3.0-or-later
"""What is going on, for the panel and for scripts: `bpy.context.window_manager.truthcam`."""

from typing import Any

import bpy
from bpy.props import BoolProperty, FloatProperty, IntProperty, PointerProperty, StringProperty

from . import base, jobs, link, result, result_view


def _status(_self: Any) -> str:
    job = jobs.latest
    if job is None:
        return ""
    return job.message if job.has_ended else "Cancelling" if job.is_cancelled else job.call.label or "Starting"


def _untrusted(_self: Any) -> int:
    """-1 where the last render was not checked."""
    count = result.latest.untrusted if result.latest else None
    return -1 if count is None else min(count, 2**31 - 1)


class State(bpy.types.PropertyGroup):  # type: ignore[misc]
    __annotations__ = {
        "is_connected": BoolProperty(get=lambda _: link.is_connected()),
        "connection": StringProperty(get=lambda _: link.status()),
        "is_busy": BoolProperty(get=lambda _: jobs.is_busy()),
        "has_failed": BoolProperty(get=lambda _: bool(jobs.latest and jobs.latest.has_failed)),
        "status": StringProperty(get=_status),
        "warnings": StringProperty(get=lambda _: "\n".join(jobs.latest.warnings) if jobs.latest else ""),
        "import_warnings": StringProperty(get=lambda _: "\n".join(base.import_warnings)),
        "shows_warnings": BoolProperty(name="Warnings", description="Show the warnings in full", default=True),
        "untrusted": IntProperty(get=_untrusted),
        "shown": PointerProperty(type=result_view.Shown),
        "progress": FloatProperty(
            name="Progress",
            subtype="PERCENTAGE",
            min=0,
            max=100,
            precision=0,
            get=lambda _: 100 * jobs.latest.call.fraction if jobs.latest else 0,
        ),
    }

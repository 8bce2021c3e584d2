# SPDX-License-Identifier: GPL-3.0-or-later
"""The sidebar's choices as a scene file."""

import json
from typing import Any

from .. import settings
from ..envelope import Message
from .base import scene_units
from .link import Refusal


def describe_scene(scene: Any) -> Message:
    """Everything but the path of the .blend file."""
    own = scene.truthcam
    try:
        settings.check_version(own)
    except ValueError as error:
        raise Refusal(error) from error
    if not any(item.type == "CAMERA" and item.data.truthcam.enabled for item in scene.objects):
        raise Refusal("There is no camera to render. Add one, or import a calibration")
    first, last = {
        "CURRENT": (scene.frame_current, scene.frame_current),
        "SCENE": (scene.frame_start, scene.frame_end),
        "RANGE": (own.first_frame, own.last_frame),
    }[own.frames]
    if last < first:
        raise Refusal("The last frame comes before the first")
    return {
        "version": 1,
        "units": scene_units(scene),
        "blend": {"scene": scene.name, "start": first, "end": max(last, scene.frame_end)},
        "frames": last - first + 1,
        "seed": own.seed,
        "renderer": {"engine": own.engine, "samples": own.samples},
        "outputs": {
            "truth": [name for name in settings.PASSES if name in own.passes],
            "precision": "float64" if own.is_double else "float32",
        },
    }


def to_yaml(description: Message) -> str:
    """Values are written as JSON, which YAML reads as it is."""
    lines = []
    for key, value in description.items():
        if isinstance(value, dict):
            lines += [f"{key}:", *(f"  {name}: {json.dumps(item, ensure_ascii=False)}" for name, item in value.items())]
        else:
            lines.append(f"{key}: {json.dumps(value)}")
    return "\n".join(lines) + "\n"

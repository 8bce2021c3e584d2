# SPDX-License-Identifier: GPL-3.0-or-later
"""Renders with Cycles as a measuring device: a box filter, no denoising or clamping, and linear floats out."""

import os
import re
from typing import Any

import bpy
import numpy as np
from numpy.typing import NDArray

from . import compat, exr
from .client import Progress


def configure(scene: Any, bounces: int | None) -> None:
    """Without `bounces`, the scene keeps its own."""
    render, cycles = scene.render, scene.cycles
    render.engine = "CYCLES"
    render.use_persistent_data = compat.can_keep_render_data()
    render.use_compositing = render.use_sequencer = render.use_border = render.use_motion_blur = False
    render.film_transparent = False
    render.dither_intensity = 0
    cycles.device = "CPU"
    cycles.pixel_filter_type = "BOX"
    cycles.filter_width = cycles.film_exposure = 1
    cycles.use_denoising = cycles.use_adaptive_sampling = cycles.use_animated_seed = False
    cycles.sample_clamp_direct = cycles.sample_clamp_indirect = cycles.blur_glossy = 0
    cycles.light_sampling_threshold = cycles.time_limit = 0
    if bounces is not None:
        cycles.max_bounces = cycles.diffuse_bounces = cycles.glossy_bounces = cycles.transmission_bounces = bounces
    cycles.transparent_max_bounces = 256


def render_channels(scene: Any, folder: str, report: Progress, with_passes: bool) -> dict[str, NDArray[np.float32]]:
    def on_stats(text: Any, *_: Any) -> None:
        match = re.search(r"Sample (\d+)/([1-9]\d*)", str(text))
        report(min(int(match[1]) / int(match[2]), 1) if match else None)

    compat.notice_changes()
    bpy.app.handlers.render_stats.append(on_stats)
    try:
        outcome = bpy.ops.render.render(scene=scene.name)
    finally:
        bpy.app.handlers.render_stats.remove(on_stats)
    if outcome != {"FINISHED"}:
        raise RuntimeError("the render was cancelled")
    report(1)
    # Without a window, the render result shows Python no pixels, so they go through a file.
    path = os.path.join(folder, "view.exr")
    compat.set_exr_output(scene.render.image_settings, with_passes)
    next(image for image in bpy.data.images if image.type == "RENDER_RESULT").save_render(path, scene=scene)
    try:
        return exr.read_channels(path)
    finally:
        os.remove(path)


def render_pixels(scene: Any, folder: str, grey: bool, report: Progress) -> NDArray[np.float32]:
    """Rows from the top, with one channel or three."""
    channels = render_channels(scene, folder, report, with_passes=False)
    return np.stack([channels[name] for name in ("R" if grey else "RGB")], axis=-1)

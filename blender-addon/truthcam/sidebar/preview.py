# SPDX-License-Identifier: GPL-3.0-or-later
"""Shows a camera's image in the image editor."""

import bpy
import numpy as np

from ..envelope import Message

NAME = "truthcam preview"


def show(answer: Message) -> None:
    width, height = answer["width"], answer["height"]
    image = bpy.data.images.get(NAME) or bpy.data.images.new(NAME, width, height)
    image["truthcam"] = True
    image.generated_width, image.generated_height = width, height
    values = answer["pixels"].reshape(height, width, -1)[::-1]
    rgba = np.ones((height, width, 4), np.float32)
    # The image is shown as sRGB, so a linear sensor's values are encoded first.
    encoded = np.where(values <= 0.0031308, 12.92 * values, 1.055 * values ** (1 / 2.4) - 0.055)
    rgba[..., :3] = encoded if answer["encoding"] == "linear" else values
    image.pixels.foreach_set(rgba.ravel())
    image.update()
    if bpy.app.background:
        return
    windows = bpy.context.window_manager.windows
    area = next((area for window in windows for area in window.screen.areas if area.ui_type == "IMAGE_EDITOR"), None)
    if area is None:
        with bpy.context.temp_override(window=windows[0], area=windows[0].screen.areas[0]):
            bpy.ops.wm.window_new()
        area = windows[-1].screen.areas[0]
        area.ui_type = "IMAGE_EDITOR"
    area.spaces.active.image = image
    area.tag_redraw()

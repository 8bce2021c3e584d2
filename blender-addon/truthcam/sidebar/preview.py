# SPDX-License-Identifier: GPL-3.0-or-later
"""Shows a camera's image in the image editor."""

import bpy
import numpy as np

from ..envelope import Message
from . import image_editor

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
    image_editor.show(image)

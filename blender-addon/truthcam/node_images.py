# SPDX-License-Identifier: GPL-3.0-or-later
"""Image Texture and Color Ramp nodes as formulas that look into masks: images of one channel."""

import hashlib
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import compat
from .formula import Scalar, Term, Vector, apply, clamp, divide, mix

# By name, how to get each mask's pixels, with rows from the bottom. Only those that a formula reads are fetched.
Masks = dict[str, Callable[[], NDArray[Any]]]
WRAPS = {"REPEAT": "repeat", "MIRROR": "mirror"}
# Cycles reads a ramp from a table of this many steps.
RAMP_STEPS = 256


def pixels_of(image: Any) -> NDArray[np.float32]:
    width, height = image.size
    pixels = np.empty((height, width, image.channels), np.float32)
    image.pixels.foreach_get(pixels.ravel())
    return pixels


def is_linear(image: Any) -> bool:
    space = image.colorspace_settings
    return bool(space.is_data or space.name == compat.REC_709)


def _has_coverage(image: Any) -> bool:
    """Whether its alpha is a coverage, by which Cycles multiplies the colours as it loads them."""
    return image.alpha_mode in ("STRAIGHT", "PREMUL") and not image.colorspace_settings.is_data


def _is_deep_srgb(image: Any) -> bool:
    """Blender decodes a 16-bit file as it loads it, but Cycles reads the file itself and decodes after filtering."""
    is_file = image.source == "FILE" and not image.packed_file
    return bool(is_file and image.is_float and image.colorspace_settings.name == "sRGB")


def _channel(image: Any, index: int, border: int) -> NDArray[Any]:
    pixels = pixels_of(image)
    if _is_deep_srgb(image) and index < 3:
        alpha = pixels[..., 3] if _has_coverage(image) else np.float32(1)
        linear = (pixels[..., index] / np.maximum(alpha, 1e-9)).clip(0)
        pixels[..., index] = alpha * np.where(linear < 0.0031308, 12.92 * linear, 1.055 * linear ** (1 / 2.4) - 0.055)
    if image.channels == 4 and (index < 3 or image.alpha_mode != "NONE"):
        is_straight = index < 3 and _has_coverage(image) and image.alpha_mode == "STRAIGHT" and not image.is_float
        values = pixels[..., index] * pixels[..., 3] if is_straight else pixels[..., index]
    else:
        values = np.ones_like(pixels[..., 0]) if index == 3 else pixels[..., min(index, image.channels - 1)]
    return np.pad(values if image.is_float else np.rint(255 * values).astype(np.uint8), border)


def _cubic_taps(at: Scalar, size: int) -> list[tuple[Scalar, Scalar]]:
    """A cubic B-spline along one axis is two linear look-ups: where they lie, and their weights."""
    texel = apply("floor", at * size - 0.5)
    t = at * size - 0.5 - texel
    s = 1 - t
    weights = [s * s * s, (3 * t - 6) * t * t + 4, (3 * s - 6) * s * s + 4, t * t * t]
    return [
        ((texel + start + divide(second, first + second)) * (1 / size), (first + second) * (1 / 6))
        for start, first, second in ((-0.5, *weights[:2]), (1.5, *weights[2:]))
    ]


def _linear_from_srgb(value: Scalar) -> Scalar:
    curve = apply("power", (value + 0.055) * (1 / 1.055), 2.4)
    return mix(curve, value * (1 / 12.92), apply("less", value, 0.04045))


def read_image(node: Any, point: Vector, masks: Masks) -> Vector | None:
    """Red, green, blue and alpha; or None for a kind of image or projection that has no formula."""
    image = node.image and node.image.original
    if image and (node.projection != "FLAT" or image.source not in ("FILE", "GENERATED")):
        return None
    if not image or not image.size[0]:
        return 1.0, 0.0, 1.0, 1.0
    # Clipping is an empty border that is held.
    border = int(node.extension == "CLIP")
    sizes = [size + 2 * border for size in image.size]
    x, y = (at * (1 - 2 * border / size) + border / size for at, size in zip(point, sizes, strict=False))
    is_cubic = node.interpolation in ("Cubic", "Smart")
    across, up = (_cubic_taps(at, size) if is_cubic else [(at, 1.0)] for at, size in zip((x, y), sizes, strict=True))

    def look_up(index: int) -> Scalar:
        name = f"{index} {border} {image.name_full}"
        masks[name] = partial(_channel, image, index, border)
        detail = {"mask": name, "wrap": WRAPS.get(node.extension, "clamp"), "nearest": node.interpolation == "Closest"}
        return sum((Term("mask", (s, t), detail) * wide * high for s, wide in across for t, high in up), 0.0)

    *color, alpha = map(look_up, range(4))
    if _has_coverage(image) and node.outputs["Alpha"].is_linked:
        color = [divide(each, alpha) for each in color]
    if _is_deep_srgb(image) or not (image.is_float or is_linear(image)):
        color = [_linear_from_srgb(each) for each in color]
    return *color, alpha


def ramp(color_ramp: Any, factor: Scalar, masks: Masks) -> Vector:
    """Red, green, blue and alpha."""
    table = np.array([color_ramp.evaluate(step / RAMP_STEPS) for step in range(RAMP_STEPS + 1)], np.float32)
    step = clamp(factor) * RAMP_STEPS
    if color_ramp.interpolation == "CONSTANT":
        step = apply("floor", step)
    terms: dict[str, Term] = {}
    names = [hashlib.sha1(column.tobytes()).hexdigest() for column in table.T]
    for name, column in zip(names, table.T, strict=True):
        masks[name] = partial(np.atleast_2d, column)
        detail = {"mask": name, "wrap": "clamp", "nearest": False}
        terms[name] = Term("mask", ((step + 0.5) * (1 / len(table)), 0.5), detail)
    return tuple(terms[name] for name in names)

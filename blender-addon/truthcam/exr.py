# SPDX-License-Identifier: GPL-3.0-or-later
"""Reads the OpenEXR files that Blender writes for us: one part, scan lines, float32, uncompressed."""

import struct

import numpy as np
from numpy.typing import NDArray

FLOAT = 2


def read_channels(path: str) -> dict[str, NDArray[np.float32]]:
    """Each channel by its name, with rows from the top. No colour space is involved."""
    with open(path, "rb") as file:
        data = file.read()
    header, at = {}, 8
    while data[at]:
        name_end = data.index(0, at)
        start = data.index(0, name_end + 1) + 5
        (size,) = struct.unpack_from("<i", data, start - 4)
        header[data[at:name_end]] = data[start : start + size]
        at = start + size
    names, listed = [], header[b"channels"]
    while listed[0]:
        name, listed = listed.split(b"\0", 1)
        if listed[0] != FLOAT:
            raise ValueError(f"channel {name!r} of Blender's picture is not float32")
        names.append(name.decode(errors="replace"))
        listed = listed[16:]
    left, top, right, bottom = struct.unpack("<4i", header[b"dataWindow"])
    width, height = right - left + 1, bottom - top + 1
    # A table of offsets follows the header, and each line starts with its number and its length.
    lines = np.frombuffer(data, "<f4", offset=at + 1 + 8 * height)
    if lines.size != height * (2 + len(names) * width):
        raise ValueError("Blender's picture is not plain scan lines")
    planes = lines.reshape(height, -1)[:, 2:].reshape(height, len(names), width)
    return {name: planes[:, i] for i, name in enumerate(names)}

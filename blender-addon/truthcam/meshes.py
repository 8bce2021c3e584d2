# SPDX-License-Identifier: GPL-3.0-or-later
"""Meshes into Blender and out of it, as whole arrays."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import compat
from .envelope import Message, ProtocolError
from .materials import COLOR_LAYER, SPECKLE_LAYER, UV_LAYER


def check_size(array: NDArray[Any], size: int, name: str) -> None:
    if array.size != size:
        raise ProtocolError(f"{name} has {array.size} values, not {size}")


def build_mesh(mesh: Any, spec: Message) -> None:
    positions, triangles = spec["positions"], spec["triangles"]
    # Blender trusts indices, and would crash on a wrong one.
    if triangles.size and not 0 <= triangles.min() <= triangles.max() < positions.size // 3:
        raise ProtocolError("a triangle uses a vertex that does not exist")
    mesh.vertices.add(positions.size // 3)
    compat.set_positions(mesh, positions)
    compat.set_flat_triangles(mesh, triangles)
    if spec.get("materialOfTriangle") is not None:
        check_size(spec["materialOfTriangle"], triangles.size // 3, "materialOfTriangle")
        mesh.polygons.foreach_set("material_index", spec["materialOfTriangle"])
    for key, layer in (("uvs", UV_LAYER), ("speckleUvs", SPECKLE_LAYER)):
        if spec.get(key) is not None:
            check_size(spec[key], 2 * triangles.size, key)
            mesh.uv_layers.new(name=layer, do_init=False).data.foreach_set("uv", flip_v(spec[key]))
    if spec.get("colors") is not None:
        check_size(spec["colors"], 4 * triangles.size, "colors")
        mesh.color_attributes.new(COLOR_LAYER, "FLOAT_COLOR", "CORNER").data.foreach_set("color", spec["colors"])
    mesh.update(calc_edges=True)


def reshape_mesh(mesh: Any, spec: Message) -> None:
    if spec.get("positions") is not None:
        check_size(spec["positions"], 3 * len(mesh.vertices), "positions")
        compat.set_positions(mesh, spec["positions"])
        mesh.update()
    if spec.get("normals") is not None:
        check_size(spec["normals"], 3 * len(mesh.loops), "normals")
        compat.set_corner_normals(mesh, spec["normals"])


def flip_v(uvs: NDArray[np.float32]) -> NDArray[np.float32]:
    """Between texture coordinates that start at the top and Blender's, which start at the bottom."""
    flipped = uvs.copy()
    flipped[1::2] = 1 - uvs[1::2]
    return flipped

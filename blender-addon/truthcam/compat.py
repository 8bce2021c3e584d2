# SPDX-License-Identifier: GPL-3.0-or-later
"""Every difference between Blender 3.4 and 5.x that the add-on meets."""

from typing import Any

import bpy
import numpy as np
from numpy.typing import NDArray

VERSION: tuple[int, int, int] = tuple(bpy.app.version)


def node_tree_of(owner: Any) -> Any:
    """The emptied node tree of a material or world."""
    if VERSION < (5, 0):
        owner.use_nodes = True
    owner.node_tree.nodes.clear()
    return owner.node_tree


def stop_sampling_as_light(material: Any) -> None:
    if VERSION < (3, 5):
        material.cycles.sample_as_light = False
    else:
        material.cycles.emission_sampling = "NONE"


def set_casts_shadow(light: Any, casts: bool) -> None:
    if VERSION < (4, 2):
        light.cycles.cast_shadow = casts
    light.use_shadow = casts


def set_exr_output(settings: Any) -> None:
    if VERSION >= (5, 0):
        settings.media_type = "IMAGE"
    settings.file_format = "OPEN_EXR"
    settings.color_mode = "RGB"
    settings.color_depth = "32"
    settings.exr_codec = "NONE"


def set_positions(mesh: Any, positions: NDArray[np.float32]) -> None:
    if VERSION < (3, 5):
        mesh.vertices.foreach_set("co", positions)
    else:
        mesh.attributes["position"].data.foreach_set("vector", positions)


def set_flat_triangles(mesh: Any, triangles: NDArray[np.int32]) -> None:
    count = triangles.size // 3
    mesh.loops.add(triangles.size)
    mesh.loops.foreach_set("vertex_index", triangles)
    mesh.polygons.add(count)
    mesh.polygons.foreach_set("loop_start", np.arange(0, triangles.size, 3, dtype=np.int32))
    if VERSION < (3, 6):
        mesh.polygons.foreach_set("loop_total", np.full(count, 3, np.int32))
    mesh.polygons.foreach_set("use_smooth", np.zeros(count, bool))


def set_corner_normals(mesh: Any, normals: NDArray[np.float32]) -> None:
    mesh.polygons.foreach_set("use_smooth", np.ones(len(mesh.polygons), bool))
    if VERSION < (4, 1):
        mesh.use_auto_smooth = True
    mesh.normals_split_custom_set(normals.reshape(-1, 3))


def corner_normals(mesh: Any) -> NDArray[np.float32]:
    normals = np.empty(3 * len(mesh.loops), np.float32)
    if VERSION < (4, 1):
        mesh.calc_normals_split()
        mesh.loops.foreach_get("normal", normals)
    else:
        mesh.corner_normals.foreach_get("vector", normals)
    return normals


def evaluated_graph(scene: Any) -> Any:
    """The up-to-date dependency graph of a scene that need not be the one in the window."""
    with bpy.context.temp_override(scene=scene, view_layer=scene.view_layers[0]):
        return bpy.context.evaluated_depsgraph_get()

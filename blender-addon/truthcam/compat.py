# SPDX-License-Identifier: GPL-3.0-or-later
"""Every difference between Blender 3.4 and 5.x that the add-on meets."""

from typing import Any

import bpy
import numpy as np
from numpy.typing import NDArray

VERSION: tuple[int, int, int] = tuple(bpy.app.version)
REC_709 = "Linear" if VERSION < (4, 0) else "Linear Rec.709"
# Blender 5 otherwise scatters half of the rays that meet a volume, however thin it is.
PLAIN_VOLUME_SAMPLING = {"volume_biased": True} if VERSION >= (5, 0) else {}
# Before, a render of a frame that has just been simulated puts rigid bodies where they were a frame earlier.
STEPS_RIGID_BODIES = VERSION >= (4, 5)
SHADES_VERTEX_GROUPS = VERSION >= (4, 0)
RELATIVE_PATH_OPTIONS: set[str] = {"PATH_SUPPORTS_BLEND_RELATIVE"} if VERSION >= (4, 5) else set()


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


def set_exr_output(settings: Any, with_passes: bool) -> None:
    if VERSION >= (5, 0):
        settings.media_type = "MULTI_LAYER_IMAGE" if with_passes else "IMAGE"
        settings.use_exr_interleave = True
    settings.file_format = "OPEN_EXR_MULTILAYER" if with_passes else "OPEN_EXR"
    settings.color_mode = "RGBA" if with_passes else "RGB"
    settings.color_depth = "32"
    settings.exr_codec = "NONE"
    # A file may name another colour space for its output.
    settings.color_management = "FOLLOW_SCENE"


def notice_changes() -> None:
    """With persistent data, Blender 3.4 renders a changed object as empty until its dependency graph is rebuilt."""
    if VERSION < (4, 5):
        # Removing any data-block asks for that.
        bpy.data.meshes.remove(bpy.data.meshes.new("truthcam"))


def can_keep_render_data() -> bool:
    """With persistent data, Blender 3.4 draws a point cloud that has changed at the world's origin."""
    makers = (
        item.type == "POINTCLOUD" or any(each.type == "NODES" for each in item.modifiers) for item in bpy.data.objects
    )
    return VERSION >= (4, 5) or not any(makers)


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


def read_array(items: Any, attribute: str, size: int, dtype: type) -> NDArray[Any]:
    values: NDArray[Any] = np.empty(size * len(items), dtype)
    items.foreach_get(attribute, values)
    return values


def _read_stored(mesh: Any, stored: str, items: Any, attribute: str, size: int, dtype: type) -> NDArray[Any]:
    """Where a version keeps the values as a generic attribute, that is copied whole, and many times faster."""
    layer = mesh.attributes.get(stored) if VERSION >= (4, 0) else None
    if layer is None and VERSION >= (4, 0) and stored == "material_index":
        return np.zeros(len(items), dtype)
    if layer is None or len(layer.data) != len(items):
        return read_array(items, attribute, size, dtype)
    return read_array(layer.data, "vector" if size == 3 else "value", size, dtype)


def mesh_arrays(mesh: Any) -> dict[str, Any]:
    mesh.calc_loop_triangles()
    starts = read_array(mesh.polygons, "loop_start", 1, np.int32)
    if VERSION < (3, 6):
        polygons = read_array(mesh.loop_triangles, "polygon_index", 1, np.int32)
    else:
        polygons = read_array(mesh.loop_triangle_polygons, "value", 1, np.int32)
    return {
        "positions": _read_stored(mesh, "position", mesh.vertices, "co", 3, np.float32),
        "edges": _read_stored(mesh, ".edge_verts", mesh.edges, "vertices", 2, np.int32),
        "loopVertices": _read_stored(mesh, ".corner_vert", mesh.loops, "vertex_index", 1, np.int32),
        "loopEdges": _read_stored(mesh, ".corner_edge", mesh.loops, "edge_index", 1, np.int32),
        "polygonStarts": starts,
        "materialOfPolygon": _read_stored(mesh, "material_index", mesh.polygons, "material_index", 1, np.int32),
        "triangleLoops": read_array(mesh.loop_triangles, "loops", 3, np.int32),
        "polygonOfTriangle": polygons,
    }


def has_smooth_faces(mesh: Any) -> bool:
    return bool(read_array(mesh.polygons, "use_smooth", 1, bool).any())


def uv_values(layer: Any) -> NDArray[np.float32]:
    if VERSION < (3, 5):
        return read_array(layer.data, "uv", 2, np.float32)
    return read_array(layer.uv, "vector", 2, np.float32)


def uses_nodes(owner: Any) -> bool:
    return owner.node_tree is not None and (VERSION >= (5, 0) or owner.use_nodes)


def principled_input(node: Any, name: str) -> Any:
    """By its name in Blender 3."""
    renamed = {"Specular": "Specular IOR Level", "Emission": "Emission Color", "Transmission": "Transmission Weight"}
    return node.inputs[name if VERSION < (4, 0) else renamed.get(name, name)]


def casts_shadow(light: Any) -> bool:
    return bool(light.cycles.cast_shadow if VERSION < (4, 2) else light.use_shadow)


def displaces_surface(material: Any) -> bool:
    return bool((material.cycles if VERSION < (4, 1) else material).displacement_method != "BUMP")


def convert_to_rec709() -> str | None:
    """Makes linear Rec. 709 the file's working colour space. Returns the one that it had, if that was another."""
    if VERSION < (5, 0) or bpy.data.colorspace.working_space == REC_709:
        return None
    former: str = bpy.data.colorspace.working_space
    bpy.ops.wm.set_working_color_space(working_space=REC_709, convert_colors=True)
    return former


def stop_adaptive_subdivision(scene: Any) -> None:
    if VERSION < (5, 0):
        scene.cycles.feature_set = "SUPPORTED"
        return
    for item in bpy.data.objects:
        for modifier in item.modifiers:
            if modifier.type == "SUBSURF":
                modifier.use_adaptive_subdivision = False


def take_every_sample(cycles: Any) -> None:
    cycles.sample_offset = 0
    if VERSION >= (4, 4):
        cycles.use_sample_subset = False


def light_color(light: Any) -> list[float]:
    tint = light.temperature_color if VERSION >= (4, 5) and light.use_temperature else (1, 1, 1)
    return [value * factor for value, factor in zip(light.color, tint, strict=True)]


def adopt_world_override(scene: Any, layer: Any) -> None:
    """Makes the world that a view layer names the scene's own."""
    if getattr(layer, "world_override", None):
        scene.world, layer.world_override = layer.world_override, None


def allows_network() -> bool:
    return VERSION < (4, 2) or bool(bpy.app.online_access)


def draw_progress(layout: Any, state: Any) -> None:
    if VERSION < (4, 0):
        layout.prop(state, "progress", slider=True)
    else:
        layout.progress(factor=state.progress / 100, text=f"{state.progress:.0f} %")


def curves_of(owner: Any) -> Any:
    """The curves of a data-block's action."""
    data = owner.animation_data
    if not data or not data.action:
        return []
    if VERSION < (4, 4):
        return data.action.fcurves
    bags = (
        strip.channelbag(data.action_slot) for layer in data.action.layers for strip in layer.strips if data.action_slot
    )
    return [curve for bag in bags if bag for curve in bag.fcurves]

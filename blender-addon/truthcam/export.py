# SPDX-License-Identifier: GPL-3.0-or-later
"""What Blender renders, as whole arrays: each mesh instance, with the cameras and lamps."""

import hashlib
import math
from collections import Counter
from collections.abc import Callable
from functools import cache
from typing import Any

import bpy
import numpy as np
from numpy.typing import NDArray

from . import calibration, compat
from .compat import read_array
from .envelope import Message
from .meshes import flip_v
from .opacity import OBJECT_INPUTS, Opacities, loop_input, object_input
from .overrides import override

FEATURES = "truthcam_features"
ASSEMBLING_NODES = {"GeometryNodeRealizeInstances", "GeometryNodeDeleteGeometry", "GeometryNodeSeparateGeometry"}
NOT_SURFACES = {
    "CURVES": "hair",
    "POINTCLOUD": "points",
    "VOLUME": "a volume",
    **dict.fromkeys(("GPENCIL", "GREASEPENCIL"), "strokes"),
}


def with_render_graph(scene: Any, read: Callable[[Any], Message]) -> Message:
    """Only a render engine is handed the scene at its render settings, so `read` runs as one."""
    outcome: list[Message | Exception] = []

    class Reader(bpy.types.RenderEngine):  # type: ignore[misc]
        bl_idname = "TRUTHCAM_READER"
        bl_label = "truthcam"

        def render(self, graph: Any) -> None:
            try:
                outcome.append(read(graph))
            except Exception as error:
                outcome.append(error)

    settings = {
        "engine": Reader.bl_idname,
        **{"resolution_x": 4, "resolution_y": 4, "resolution_percentage": 100},
        **dict.fromkeys(("use_border", "use_compositing", "use_sequencer", "use_persistent_data"), False),
    }
    stand_in = None if scene.camera else bpy.data.objects.new("truthcam", bpy.data.cameras.new("truthcam"))
    bpy.utils.register_class(Reader)
    try:
        scene.camera = scene.camera or stand_in
        with override(scene.render, **settings):
            bpy.ops.render.render(scene=scene.name)
    finally:
        bpy.utils.unregister_class(Reader)
        if stand_in:
            bpy.data.batch_remove([stand_in, stand_in.data])
    if not outcome:
        raise RuntimeError("Blender did not evaluate the scene")
    if isinstance(outcome[0], Exception):
        raise outcome[0]
    return outcome[0]


def _digest(*parts: Any) -> str:
    digest = hashlib.sha1()
    for part in parts:
        digest.update(part.data if isinstance(part, np.ndarray) else repr(part).encode())
    return digest.hexdigest()


def _color_layer(layer: Any, loop_vertices: NDArray[np.int32]) -> Message:
    values = read_array(layer.data, "color", 4, np.float32).reshape(-1, 4)
    return {"name": layer.name, "values": values[loop_vertices] if layer.domain == "POINT" else values}


def read_geometry(mesh: Any) -> Message:
    """UVs, colours and normals are by loop. The layers that render come first, and the first UV layer is `uvs`."""
    geometry = compat.mesh_arrays(mesh)
    loop_vertices = geometry["loopVertices"]
    geometry["triangles"] = loop_vertices[geometry["triangleLoops"]]
    # Geometry nodes can replace a part by another of the same form, which only its vertices' ids tell.
    ids = mesh.attributes.get("id")
    ids = read_array(ids.data, "value", 1, np.int32) if ids and ids.data_type == "INT" else None
    geometry["topology"] = _digest(len(mesh.vertices), loop_vertices, geometry["polygonStarts"], ids)
    if mesh.has_custom_normals or compat.has_smooth_faces(mesh):
        geometry["normals"] = compat.corner_normals(mesh)
    geometry["uvLayers"] = [
        {"name": layer.name, "values": flip_v(compat.uv_values(layer))}
        for layer in sorted(mesh.uv_layers, key=lambda layer: not layer.active_render)
    ]
    if geometry["uvLayers"]:
        geometry["uvs"] = geometry["uvLayers"][0].pop("values")
    colors = sorted(enumerate(mesh.color_attributes), key=lambda pair: pair[0] != mesh.attributes.render_color_index)
    geometry["colorLayers"] = [_color_layer(layer, loop_vertices) for _, layer in colors]
    return geometry


def _digest_of(geometry: Message) -> str:
    layers = [part for layer in geometry["uvLayers"] + geometry["colorLayers"] for part in layer.values()]
    layers += [part for pair in geometry["loopInputs"].items() for part in pair]
    keys = ("topology", "positions", "normals", "uvs", "materialOfPolygon", "features")
    return _digest(*(geometry.get(key) for key in keys), *layers)


def _rows(matrix: Any) -> list[float]:
    return [value for row in matrix[:3] for value in row]


def _lamp(item: Any, matrix: Any) -> Message:
    light = item.data
    return {
        "name": item.name,
        "type": light.type.lower(),
        "matrix": _rows(matrix),
        "color": compat.light_color(light),
        "power": light.energy * 2 ** getattr(light, "exposure", 0),
        "shadows": compat.casts_shadow(light),
        "angle": math.degrees(getattr(light, "spot_size", 0)),
        "blend": getattr(light, "spot_blend", 0),
    }


def _identity(instance: Any) -> tuple[str, tuple[int, ...], str]:
    """The object that makes it, its place among that one's instances, and the object that it shows."""
    name = instance.object.original.name_full
    if not instance.is_instance:
        return name, (), name
    return instance.parent.original.name_full, tuple(i for i in instance.persistent_id if i != 2**31 - 1), name


def _name(owner: str, place: tuple[int, ...], shown: str, is_only: bool) -> str:
    return owner if is_only else "-".join([owner, *([shown] if shown != owner else []), *map(str, place)])


def _is_seen(instance: Any, layer: Any, warnings: list[str]) -> bool:
    """Whether camera rays stop at it. As in Cycles, an instance takes its collection's settings from its maker."""
    item = instance.object
    maker = instance.parent if instance.is_instance else item
    is_holdout = maker.is_holdout or maker.original.holdout_get(view_layer=layer)
    is_indirect = not is_holdout and maker.original.indirect_only_get(view_layer=layer)
    if is_indirect or not (item.visible_camera and maker.visible_camera):
        return False
    if item.type == "MESH" and (is_holdout or item.is_shadow_catcher or maker.is_shadow_catcher):
        role = "a holdout" if is_holdout else "a shadow catcher"
        warnings.append(f'"{item.name}" is {role}. Truth sees its surface, which Cycles does not show.')
    return True


def _used(materials: list[str | None], mesh: Any) -> list[str | None]:
    indices = np.unique(read_array(mesh.polygons, "material_index", 1, np.int32).clip(0, len(materials) - 1))
    return [materials[index] for index in indices]


def _is_numbered(instance: Any, place: tuple[int, ...]) -> bool:
    """Whether its place may be a mere position in a list, which the next one takes over when it goes."""
    if not instance.is_instance or instance.particle_system:
        return False
    return instance.parent.instance_type != "COLLECTION" or len(place) > 1


def _kinds_within(tree: Any) -> set[str]:
    nodes = tree.nodes if tree else ()
    return {kind for node in nodes for kind in (node.bl_idname, *_kinds_within(getattr(node, "node_tree", None)))}


def _numbered(instance: Any, place: tuple[int, ...], nodes: set[str]) -> Message:
    maker = instance.parent
    matrix = _rows(maker.matrix_world.inverted_safe() @ instance.matrix_world)
    has_ids = "GeometryNodeSetID" in nodes
    return {"maker": maker.original.name_full, "place": place[::-1], "matrix": matrix, "hasIds": has_ids}


def _read_meshes(
    graph: Any, known: set[str], warnings: list[str], lamps: list[Message], opacities: Opacities
) -> list[Message]:
    found: list[tuple[tuple[str, tuple[int, ...], str], Message]] = []
    digests, geometries = {}, {}
    layer = graph.view_layer

    @cache
    def nodes_of(original: Any) -> set[str]:
        return {kind for each in original.modifiers for kind in _kinds_within(getattr(each, "node_group", None))}

    for instance in graph.object_instances:
        item = instance.object
        if item.type == "LIGHT":
            lamps.append(_lamp(item, instance.matrix_world))
            if not getattr(item.data, "normalize", True):
                warnings.append(f'light "{item.name}" is not normalised, which the built-in renderer ignores.')
        if not _is_seen(instance, layer, warnings):
            continue
        has_hair = any(
            each.settings.type == "HAIR" and each.settings.render_type == "PATH" for each in item.particle_systems
        )
        if item.type in NOT_SURFACES or has_hair:
            what = NOT_SURFACES.get(item.type, "hair")
            warnings.append(f'"{item.name}" has {what}, which truth and the built-in renderer do not see.')
        # Curves, text and metaballs come a second time, as the meshes that they turn into.
        if item.type != "MESH" or not instance.show_self or not item.data.polygons:
            continue
        slots = (
            [layer.material_override] if layer.material_override else [slot.material for slot in item.material_slots]
        )
        materials = [slot and opacities.add(slot.evaluated_get(graph)) for slot in slots]
        if any(map(opacities.is_volume, materials)) and all(map(opacities.is_volume, _used(materials, item.data))):
            warnings.append(f'"{item.name}" has a volume, which truth and the built-in renderer do not see.')
            continue
        inputs = opacities.inputs_of(materials)
        by_loop = tuple(key for key in inputs if not key.startswith(OBJECT_INPUTS))
        features = item.original.get(FEATURES)
        source = item.data.as_pointer(), features is not None, by_loop
        if source not in digests:
            geometry = read_geometry(item.data)
            geometry["loopInputs"] = {key: loop_input(key, item, geometry, warnings) for key in by_loop}
            if features is not None:
                geometry["features"] = list(features)
            digests[source] = _digest_of(geometry)
            if digests[source] not in known:
                geometries[digests[source]] = geometry
        identity = _, place, _ = _identity(instance)
        entry = {"matrix": _rows(instance.matrix_world), "materials": materials, "digest": digests[source]}
        entry["objectInputs"] = {key: object_input(key, instance) for key in inputs if key not in by_loop}
        entry |= {"shows": item.name, "isAssembled": not ASSEMBLING_NODES.isdisjoint(nodes_of(item.original))}
        if _is_numbered(instance, place):
            entry["numbered"] = _numbered(instance, place, nodes_of(instance.parent.original))
        found.append((identity, entry))
    found.sort(key=lambda pair: pair[0])
    counts = Counter(identity[0] for identity, _ in found)
    return [
        {"key": repr(identity), "name": _name(*identity, counts[identity[0]] == 1), **entry}
        | geometries.pop(entry["digest"], {})
        for identity, entry in found
    ]


def _read_cameras(graph: Any, active: Any, frame: calibration.Frame, warnings: list[str]) -> list[Message]:
    items = {item.original for item in graph.objects if item.type == "CAMERA"}
    if active and active.type == "CAMERA":
        items.add(active)
    cameras = []
    for original in sorted(items, key=lambda item: (item.data.truthcam.order, item.name_full)):
        item = original.evaluated_get(graph)
        if not original.data.truthcam.enabled:
            continue
        try:
            spec = calibration.spec_of(item, frame)
        except calibration.NoCalibration as error:
            warnings.append(f'camera "{item.name}" is left out: {error}')
            continue
        imported = calibration.imported_of(original.data).get("poses")
        cameras.append({"name": item.name, "matrix": _rows(item.matrix_world), "spec": spec, "imported": imported})
    return cameras


def export_scene(scene: Any, known: list[str], with_cameras: bool) -> Message:
    """The scene in its present frame. Geometry and masks that are `known` are left out."""
    frame, active = calibration.frame_of(scene.render), scene.camera

    def read(graph: Any) -> Message:
        warnings: list[str] = []
        lamps: list[Message] = []
        opacities = Opacities(warnings)
        return {
            "meshes": _read_meshes(graph, set(known), warnings, lamps, opacities),
            "opacities": [{"material": name, "steps": steps} for name, steps in opacities.formulas.items()],
            "masks": opacities.masks(set(known)),
            "cameras": _read_cameras(graph, active, frame, warnings) if with_cameras else [],
            "lamps": sorted(lamps, key=lambda lamp: (lamp["name"], lamp["matrix"])),
            "warnings": sorted(set(warnings)),
        }

    return with_render_graph(scene, read)

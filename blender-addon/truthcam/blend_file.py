# SPDX-License-Identifier: GPL-3.0-or-later
"""Opens a .blend file in a Blender of truthcam's own, and says what it holds beside its meshes."""

import os
from typing import Any

import bpy

from . import compat, eevee, simulations
from .envelope import Message
from .export_material import has_animation, world_color
from .simulations import has_node

TIMED_MODIFIERS = simulations.MODIFIERS | {"WAVE", "BUILD", "MESH_CACHE", "MESH_SEQUENCE_CACHE"}
TIMED_NODES = {"GeometryNodeInputSceneTime", simulations.ZONE}
ANIMATED_KINDS = (
    "objects meshes shape_keys curves cameras lights materials node_groups armatures lattices metaballs "
    "textures particles worlds cache_files"
)
FORMER_COLOR_SPACE = "truthcam_former_color_space"


def layer_of(scene: Any) -> Any:
    return next((layer for layer in scene.view_layers if layer.use), scene.view_layers[0])


def _drop_shortcuts(scene: Any, layer: Any) -> None:
    """With these, Cycles would show other surfaces than truth sees, or sample a pixel unevenly."""
    cycles = scene.cycles
    cycles.use_camera_cull = cycles.use_distance_cull = cycles.auto_scrambling_distance = False
    cycles.texture_limit_render, cycles.scrambling_distance = "OFF", 1
    layer.use_solid = layer.use_sky = True
    compat.take_every_sample(cycles)
    compat.stop_adaptive_subdivision(scene)


def open_file(path: str, scene_name: str | None) -> Any:
    """Returns the scene. Nothing in the file runs, and nothing of it but one view of one layer renders."""
    bpy.context.preferences.filepaths.use_scripts_auto_execute = False
    bpy.ops.wm.open_mainfile(filepath=path, load_ui=False, use_scripts=False)
    scene = bpy.context.scene if scene_name is None else bpy.data.scenes.get(scene_name)
    if scene is None:
        raise ValueError(f'there is no scene "{scene_name}". The file has: {", ".join(bpy.data.scenes.keys())}')
    # Freestyle runs its style modules whatever the auto-run setting says.
    for each in bpy.data.scenes:
        each.render.use_freestyle = each.render.use_multiview = each.render.use_stamp = False
    scene.render.use_single_layer = False
    scene.cycles.shading_system = False
    scene.timeline_markers.clear()
    # An animated render setting would undo ours in each frame.
    for curve in (*compat.curves_of(scene), *getattr(scene.animation_data, "drivers", ())):
        curve.mute |= curve.data_path.startswith(("render.", "cycles.", "view_layers", "camera"))
    layer = layer_of(scene)
    for each in scene.view_layers:
        each.use, each.samples = each == layer, 0
    _drop_shortcuts(scene, layer)
    compat.adopt_world_override(scene, layer)
    scene[FORMER_COLOR_SPACE] = compat.convert_to_rec709() or ""
    return scene


def _is_animated(scene: Any) -> bool:
    for kind in ANIMATED_KINDS.split():
        for block in getattr(bpy.data, kind):
            for owner in (block, getattr(block, "node_tree", None)):
                if block.users and has_animation(owner):
                    return True
    return (
        scene.rigidbody_world is not None
        or any(modifier.type in TIMED_MODIFIERS for item in scene.objects for modifier in item.modifiers)
        or any(each.type == "TRANSFORM_CACHE" for item in scene.objects for each in item.constraints)
        or has_node(TIMED_NODES)
    )


def _warnings(scene: Any, missing: list[str]) -> list[str]:
    warnings = [f"{path} is missing, so what needs it is not as it was saved." for path in missing]
    warnings += eevee.warnings(scene)
    if bpy.app.autoexec_fail:
        warnings.append(
            f"its scripts and Python drivers do not run ({bpy.app.autoexec_fail_message}). Bake what they do."
        )
    if unbaked := list(simulations.unbaked(scene)):
        warnings.append(
            f"simulations ({', '.join(unbaked[:5])}) are not baked, so they are run anew from their first frame, and "
            "may differ from what Blender showed you. Bake them to keep that."
        )
    if has_node({"GeometryNodeInputActiveCamera"}):
        warnings.append(
            "its geometry nodes read the active camera, which is another in Cycles than for truth. "
            "Name the camera in an Object Info node instead."
        )
    if former := scene[FORMER_COLOR_SPACE]:
        warnings.append(
            f"its working colour space is {former}, so Blender converts its colours to linear Rec. 709, all but those "
            "that are keyed or computed. Coloured light on a coloured surface differs a little from the file's own."
        )
    return warnings


def describe(scene: Any) -> Message:
    blocks = [*bpy.data.libraries, *bpy.data.cache_files, *bpy.data.fonts, *bpy.data.images]
    paths = {
        os.path.normpath(bpy.path.abspath(block.filepath, library=block.library))
        for block in blocks
        if block.users and block.filepath not in ("", "<builtin>") and not getattr(block, "packed_file", None)
        if getattr(block, "source", "FILE") == "FILE"
    }
    # These also hold what modifiers read, such as a mesh cache.
    others = {os.path.normpath(path) for path in bpy.utils.blend_paths(absolute=True, packed=False)}
    return {
        "firstFrame": scene.frame_start,
        "lastFrame": scene.frame_end,
        "isAnimated": _is_animated(scene),
        "fps": scene.render.fps / float(f"{scene.render.fps_base:.7g}"),
        "metresPerUnit": metres_per_unit(scene),
        "world": world_color(scene.world),
        "files": sorted(path for path in paths | others if os.path.isfile(path)),
        "warnings": _warnings(scene, sorted(path for path in paths if not os.path.isfile(path))),
    }


def metres_per_unit(scene: Any) -> float:
    """With the digits that were typed, not those of a float32."""
    units = scene.unit_settings
    return 1.0 if units.system == "NONE" else float(f"{units.scale_length:.7g}")

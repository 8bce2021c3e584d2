# SPDX-License-Identifier: GPL-3.0-or-later
"""The simulations of a scene. One that is not baked is right only if Blender meets every frame in turn."""

from collections.abc import Iterator
from typing import Any

import bpy

from . import compat

MODIFIERS = {"CLOTH", "SOFT_BODY", "FLUID", "DYNAMIC_PAINT", "PARTICLE_SYSTEM"}
RIGID_BODIES = "rigid bodies"
ZONE = "GeometryNodeSimulationOutput"


def has_node(kinds: set[str]) -> bool:
    return any(node.bl_idname in kinds for group in bpy.data.node_groups if group.users for node in group.nodes)


def _caches(modifier: Any) -> list[Any]:
    if modifier.type == "PARTICLE_SYSTEM":
        system = modifier.particle_system
        is_hair = system.settings.type == "HAIR"
        is_simulated = system.use_hair_dynamics if is_hair else system.settings.physics_type not in ("NO", "KEYED")
        return [system.point_cache] if is_simulated else []
    if modifier.type == "DYNAMIC_PAINT":
        surfaces = modifier.canvas_settings.canvas_surfaces if modifier.canvas_settings else ()
        return [surface.point_cache for surface in surfaces if surface.surface_format == "VERTEX"]
    return [modifier.point_cache] if modifier.type in ("CLOTH", "SOFT_BODY") else []


def _modifiers() -> Iterator[tuple[Any, Any]]:
    return ((item, each) for item in bpy.data.objects if item.users for each in item.modifiers if each.show_render)


def unbaked(scene: Any) -> dict[str, int]:
    """By name, the frame at which each starts. Blender does not tell whether a simulation zone is baked."""
    starts: dict[str, int] = {}
    world = scene.rigidbody_world
    if world and world.enabled and world.collection and not world.point_cache.is_baked:
        starts[RIGID_BODIES] = world.point_cache.frame_start
    for item, modifier in _modifiers():
        for cache in _caches(modifier):
            if not cache.is_baked:
                is_emitter = modifier.type == "PARTICLE_SYSTEM" and modifier.particle_system.settings.type == "EMITTER"
                first = max(int(modifier.particle_system.settings.frame_start), 1) if is_emitter else cache.frame_start
                starts[f'"{item.name}"'] = first
        if modifier.type == "FLUID" and modifier.fluid_type == "DOMAIN":
            domain = modifier.domain_settings
            if not (domain.has_cache_baked_any or domain.has_cache_baked_data):
                starts[f'"{item.name}"'] = domain.cache_frame_start
    return starts


def settle_rigid_bodies(scene: Any, last_frame: int) -> None:
    """Where this Blender cannot step them, it bakes them in memory."""
    if compat.STEPS_RIGID_BODIES or RIGID_BODIES not in unbaked(scene):
        return
    cache = scene.rigidbody_world.point_cache
    cache.frame_end = min(cache.frame_end, max(last_frame, cache.frame_start) + 1)
    with bpy.context.temp_override(scene=scene, view_layer=scene.view_layers[0], point_cache=cache):
        bpy.ops.ptcache.bake(bake=True)


def first_frame(scene: Any) -> int | None:
    """From which the scene must be stepped, or None if any frame can be had at once."""
    return min([*unbaked(scene).values(), *([scene.frame_start] if has_node({ZONE}) else [])], default=None)

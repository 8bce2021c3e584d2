# SPDX-License-Identifier: GPL-3.0-or-later
"""Has Cycles say what the centre of each pixel shows, so that the server can hold that against its own rays."""

import struct
from contextlib import ExitStack
from functools import cache
from typing import Any

import bpy
import numpy as np
from numpy.typing import NDArray

from . import blend_file, compat, cycles_render, eevee
from .client import Progress
from .envelope import Message
from .export_material import output_of
from .overrides import override

# What a pixel shows; docs/bridge.md explains each.
PLAIN, MIXED, REFRACTED, LAMP, GLOWING, SCATTERED, CAUGHT, UNSHADED, UNKNOWN = range(9)
# A share of a pixel's light that does not count.
FAINT = 0.02
FAINT_RADIANCE = 0.002
# A ray that a volume scatters says nothing alone, since thin haze scatters a few. It takes so many within this reach.
HAZE_RAYS, HAZE_REACH = 6, 4


@cache
def _cryptomatte_id(name: str) -> int:
    """MurmurHash3 of the name, with its exponent bits kept from 0 and 255 as the Cryptomatte standard has it."""

    def turn(value: int, bits: int) -> int:
        return (value << bits | value >> (32 - bits)) & 0xFFFFFFFF

    data, value = name.encode(errors="surrogateescape"), 0
    for index, (word,) in enumerate(struct.iter_unpack("<I", data + bytes(-len(data) % 4))):
        value ^= turn(word * 0xCC9E2D51 & 0xFFFFFFFF, 15) * 0x1B873593 & 0xFFFFFFFF
        if index < len(data) // 4:
            value = (turn(value, 13) * 5 + 0xE6546B64) & 0xFFFFFFFF
    value ^= len(data)
    for shift, factor in ((16, 0x85EBCA6B), (13, 0xC2B2AE35), (16, 1)):
        value = (value ^ value >> shift) * factor & 0xFFFFFFFF
    return value & 0x807FFFFF | min(max(value >> 23 & 255, 1), 254) << 23


def _is_linked(owner: Any, socket: str) -> bool:
    output = owner and output_of(owner)
    return bool(output and output.inputs[socket].is_linked)


def _volumes(scene: Any) -> list[Any] | None:
    """The objects that may hold a volume, as any with geometry nodes may; or None if the file shows no sign of one."""
    filled = {each for each in bpy.data.materials if each.users and _is_linked(each, "Volume")}
    items = [item for item in bpy.data.objects if item.users and not item.hide_render]
    known = [
        item for item in items if item.type == "VOLUME" or filled & {slot.material for slot in item.material_slots}
    ]
    if not (known or filled or _is_linked(scene.world, "Volume")):
        return None
    return list(dict.fromkeys(known + [item for item in items if any(each.type == "NODES" for each in item.modifiers)]))


def _visible_lamps() -> list[Any]:
    lamps = (item for item in bpy.data.objects if item.type == "LIGHT" and item.users and not item.hide_render)
    return [lamp for lamp in lamps if lamp.visible_camera and lamp.data.type != "SUN"]


def prepare(scene: Any) -> None:
    """The file's own passes would only cost time."""
    layer = blend_file.layer_of(scene)
    for name in dir(layer):
        if name.startswith("use_pass_"):
            setattr(layer, name, name == "use_pass_combined")
    # An instance without a light group would be in its maker's.
    for item in bpy.data.objects if _volumes(scene) else ():
        item.lightgroup = "truthcam"
    layer.pass_cryptomatte_depth, layer.pass_alpha_threshold = 2, 1 - FAINT


def before_image(scene: Any) -> None:
    """Cryptomatte slows an image. But if it has just been switched off, a single sample overruns Cycles' buffer."""
    if scene.cycles.samples > 1:
        blend_file.layer_of(scene).use_pass_cryptomatte_object = False


def _render(scene: Any, glowing: dict[int, list[Any]], folder: str, report: Progress) -> dict[str, NDArray[np.float32]]:
    """Cycles sends a pixel's first sample through its centre."""
    layer = blend_file.layer_of(scene)
    layer.use_pass_cryptomatte_object = True
    with ExitStack() as stack:
        stack.enter_context(override(layer, use_pass_z=True, use_pass_transmission_color=True))
        stack.enter_context(override(scene.cycles, samples=1, seed=0, max_bounces=0, min_transparent_bounces=256))
        stack.enter_context(override(scene.cycles, film_transparent_glass=False))
        stack.enter_context(override(scene.render, film_transparent=True))
        stack.enter_context(override(scene.cycles, **compat.PLAIN_VOLUME_SAMPLING))
        # Once they light nothing, their group holds only what the camera sees of them.
        unseen = {f"visible_{rays}": False for rays in ("diffuse", "glossy", "transmission", "volume_scatter")}
        for kind, items in glowing.items():
            if f"truthcam{kind}" not in layer.lightgroups:
                layer.lightgroups.add(name=f"truthcam{kind}")
            for item in items:
                stack.enter_context(override(item, lightgroup=f"truthcam{kind}", **unseen))
        channels = cycles_render.render_channels(scene, folder, report, with_passes=True)
    return {".".join(name.split(".")[-2:]).lower(): values for name, values in channels.items()}


def _haze(is_lost: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The pixels that lie among lost rays."""
    reach, (height, width) = HAZE_REACH, is_lost.shape
    sums = np.pad(is_lost, (reach + 1, reach)).cumsum(0, dtype=np.int32).cumsum(1, dtype=np.int32)

    def count(top: int, bottom: int, left: int, right: int) -> Any:
        above, below = (slice(reach + at, reach + at + height) for at in (top, bottom + 1))
        before, after = (slice(reach + at, reach + at + width) for at in (left, right + 1))
        return sums[below, after] - sums[above, after] - sums[below, before] + sums[above, before]

    hazy: NDArray[np.bool_] = count(-reach, reach, -reach, reach) >= HAZE_RAYS
    for half in ((-reach, 0), (0, reach)):
        hazy &= (count(*half, -reach, reach) > 0) & (count(-reach, reach, *half) > 0)
    return hazy


def probe(scene: Any, made: dict[int, Any], folder: str, report: Progress) -> Message:
    """`made` has the objects that the server has added, by their numbers."""
    lamps, volumes = _visible_lamps(), _volumes(scene)
    glowing = {kind: items for kind, items in ((LAMP, lamps), (GLOWING, volumes)) if items}
    channels = _render(scene, glowing, folder, report)

    def brightest(*names: str) -> NDArray[np.float32]:
        name = next(name for name in names if f"{name}.r" in channels)
        return np.maximum(np.maximum(channels[f"{name}.r"], channels[f"{name}.g"]), channels[f"{name}.b"])

    # Two objects with their shares of the ray, which Cycles does not always sort.
    one, share, other, other_share = (channels[f"cryptoobject00.{name}"] for name in "rgba")
    first, second, alpha = np.maximum(share, other_share), np.minimum(share, other_share), channels["combined.a"]
    is_surface, is_empty = first >= FAINT, (first < FAINT) & (alpha < FAINT)
    ids = np.where(is_surface, np.where(share < other_share, other, one), np.float32(0)).view(np.int32)
    by_id = {_cryptomatte_id(item.name): item for item in bpy.data.objects}
    # Neighbours mostly show the same object, and sorting every pixel would take long.
    flat = ids.ravel()
    seen = np.unique(np.append(flat[1:][flat[1:] != flat[:-1]], flat[0]))
    items = {int(each): by_id.get(int(each) & 0xFFFFFFFF) for each in seen if each}

    kinds = np.full(ids.shape, MIXED, np.uint8)
    kinds[is_empty | ((first > 1 - FAINT) & (second < FAINT) & (alpha > 1 - FAINT))] = PLAIN
    is_lost = (first < FAINT) & (alpha > 1 - FAINT)
    kinds[is_lost] = UNKNOWN
    if is_lost.any():
        # With no sign of a volume, translucent leaves are the likelier cause, and the pixels between stay as they are.
        kinds[_haze(is_lost) & (is_lost | (volumes is not None))] = SCATTERED
    if catchers := [each for each, item in items.items() if item and item.is_shadow_catcher]:
        kinds[np.isin(ids, catchers)] = CAUGHT
    materials = {each: {slot.material for slot in item.material_slots} for each, item in items.items() if item}
    lacking = set(filter(eevee.nodes_of, set().union(*materials.values())))
    if unshaded := [each for each, own in materials.items() if own & lacking]:
        kinds[np.isin(ids, unshaded) & (brightest("combined") == 0)] = UNSHADED
    kinds[brightest("transcol", "transmission color") > FAINT] = REFRACTED
    for kind, members in glowing.items():
        # On a member's own surface, the glow may be that surface's.
        own = np.array([_cryptomatte_id(item.name) for item in members], np.uint32)
        is_own = np.isin(one.view(np.uint32), own) | np.isin(other.view(np.uint32), own)
        kinds[(brightest(f"combined_truthcam{kind}") > FAINT_RADIANCE) & ~is_own] = kind
    numbers = {item: number for number, item in made.items()}
    return {
        "ids": ids,
        "depths": channels["depth.z"],
        "kinds": kinds,
        "objects": [
            {"id": each, "name": item.name if item else "", "object": numbers.get(item)} for each, item in items.items()
        ],
        "lamps": sorted(item.name for item in lamps),
        "volumes": None if volumes is None else [item.name for item in volumes],
    }

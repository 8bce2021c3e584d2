# SPDX-License-Identifier: GPL-3.0-or-later
"""What the built-in renderer and glTF can take from a node tree: a colour, one image, a glow and plain holes."""

import math
from typing import Any

import numpy as np

from . import compat
from .envelope import Message
from .node_images import WRAPS, is_linear, pixels_of


def _source(socket: Any) -> Any:
    """The output that feeds an input, past any reroutes and muted nodes."""
    link = next((link for link in socket.links if not link.is_muted), None)
    if link is None:
        return None
    node = link.from_node
    if node.mute:
        bypass = next((each for each in node.internal_links if each.to_socket == link.from_socket), None)
        return bypass and _source(bypass.from_socket)
    return _source(node.inputs[0]) if node.type == "REROUTE" else link.from_socket


def has_animation(owner: Any) -> bool:
    data = getattr(owner, "animation_data", None)
    return bool(data and (data.action or data.drivers or data.nla_tracks))


def output_of(owner: Any, engine: str = "CYCLES") -> Any:
    return owner.node_tree.get_output_node(engine) if compat.uses_nodes(owner) else None


def world_color(world: Any) -> list[float] | None:
    if world is None or not compat.uses_nodes(world):
        return list(world.color) if world else [0, 0, 0]
    output = output_of(world)
    source = output and _source(output.inputs["Surface"])
    if not source:
        return [0, 0, 0]
    if source.node.type != "BACKGROUND":
        return None
    color, strength = source.node.inputs["Color"], source.node.inputs["Strength"]
    if color.is_linked or strength.is_linked or has_animation(world.node_tree):
        return None
    return [value * strength.default_value for value in color.default_value[:3]]


def _read_coordinates(node: Any, found: Message) -> list[float]:
    """The 2 x 3 matrix from the mesh's texture coordinates to the image's, both with v downwards."""
    source, transform = _source(node.inputs["Vector"]), [1.0, 0, 0, 0, 1, 0]
    if source and source.node.type == "MAPPING" and source.node.vector_type == "POINT":
        vector, *parts = source.node.inputs
        shift, turn, scale = (part.default_value for part in parts)
        cos, sin = math.cos(turn[2]), math.sin(turn[2])
        a, b, d, e = cos * scale[0], -sin * scale[1], sin * scale[0], cos * scale[1]
        transform = [a, -b, b + shift[0], -d, e, 1 - e - shift[1]]
        source = _source(vector)
        found["isSimplified"] |= bool(not source or turn[0] or turn[1] or any(part.is_linked for part in parts))
    if source and source.node.type == "UVMAP":
        found["uvLayer"] = source.node.uv_map
    elif source and (source.node.type, source.name) != ("TEX_COORD", "UV"):
        found["isSimplified"] = True
    return transform


def _read_image(node: Any, found: Message) -> None:
    image = node.image
    width, height = image.size
    pixels, space = pixels_of(image), image.colorspace_settings
    mapping = node.texture_mapping
    found["isSimplified"] |= (
        node.projection != "FLAT"
        or node.extension == "CLIP"
        or node.interpolation not in ("Linear", "Closest")
        or image.source in ("MOVIE", "SEQUENCE", "TILED")
        or (*mapping.translation, *mapping.rotation, *mapping.scale) != (0, 0, 0, 0, 0, 0, 1, 1, 1)
        # Blender gives floats in the working space, and a texture of ours ends at 1.
        or (bool(pixels.max() > 1.001) if image.is_float else not (is_linear(image) or space.name == "sRGB"))
    )
    found["map"] = {
        "width": width,
        "height": height,
        "pixels": pixels[::-1] if image.is_float else np.rint(255 * pixels[::-1]).astype(np.uint8),
        "encoding": "linear" if is_linear(image) or space.name.startswith("Linear") else "srgb",
        "wrap": WRAPS.get(node.extension, "clamp"),
        "nearest": node.interpolation == "Closest",
        "transform": _read_coordinates(node, found),
    }


def _is_image(source: Any) -> bool:
    image = source.node.image if source.node.type == "TEX_IMAGE" else None
    return bool(image and image.size[0] and image.channels == 4)


def _read_color(socket: Any, found: Message) -> list[float]:
    source = _source(socket)
    if source and source.name == "Color" and _is_image(source):
        _read_image(source.node, found)
    elif source and source.name == "Color" and source.node.type == "VERTEX_COLOR":
        found["colorLayer"] = source.node.layer_name
    elif source and source.node.type == "RGB":
        return list(source.default_value[:3])
    else:
        found["isSimplified"] |= source is not None
        return list(socket.default_value[:3])
    return [1, 1, 1]


def _read_principled(node: Any, found: Message) -> None:
    base, alpha = node.inputs["Base Color"], node.inputs["Alpha"]
    glow, strength = compat.principled_input(node, "Emission"), node.inputs["Emission Strength"]
    found["color"] = _read_color(base, found)
    found["emission"] = [value * strength.default_value for value in glow.default_value[:3]]
    found["isSimplified"] |= node.inputs["Metallic"].default_value > 0 or any(
        socket.is_linked for socket in node.inputs if socket not in (base, alpha)
    )
    source, color_source = _source(alpha), _source(base)
    if source and source.name == "Alpha" and "map" in found and source.node == color_source.node:
        found["alpha"], found["alphaFromMap"] = 1, True
    elif source is None and alpha.default_value < 1:
        found["alpha"] = alpha.default_value
    found["isSimplified"] |= source is not None and not found["alphaFromMap"]


def export_material(material: Any) -> Message:
    found: Message = {"color": list(material.diffuse_color[:3]), "emission": [0, 0, 0]}
    found |= dict.fromkeys(("unlit", "alphaFromMap", "isSimplified", "displaces"), False)
    output = output_of(material)
    if not output:
        return found
    found["isSimplified"] = has_animation(material.node_tree)
    found["displaces"] = output.inputs["Displacement"].is_linked and compat.displaces_surface(material)
    source = _source(output.inputs["Surface"])
    kind = source and source.node.type
    if kind == "BSDF_PRINCIPLED":
        _read_principled(source.node, found)
    elif kind == "BSDF_DIFFUSE":
        found["color"] = _read_color(source.node.inputs["Color"], found)
    elif kind == "EMISSION":
        color, strength = source.node.inputs["Color"], source.node.inputs["Strength"]
        found["color"] = [value * strength.default_value for value in _read_color(color, found)]
        found["unlit"] = True
        found["isSimplified"] |= strength.is_linked
    elif source and source.type == "RGBA":
        found["color"], found["unlit"] = (
            _read_color(output.inputs["Surface"], found) if _is_image(source) else [1, 1, 1],
            True,
        )
        found["isSimplified"] |= not _is_image(source)
    else:
        found["isSimplified"] = True
    return found

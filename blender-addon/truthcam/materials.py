# SPDX-License-Identifier: GPL-3.0-or-later
"""Node trees that shade as truthcam's built-in renderer does."""

from typing import Any

from . import compat
from .envelope import Message

UV_LAYER, SPECKLE_LAYER, COLOR_LAYER = "UVMap", "Speckle", "Color"


class Nodes:
    """Builds a tree from expressions. An input is a node's output or a constant."""

    def __init__(self, owner: Any) -> None:
        self._tree = compat.node_tree_of(owner)

    def add(self, kind: str, *inputs: Any, **settings: Any) -> Any:
        node = self._tree.nodes.new(f"ShaderNode{kind}")
        for name, value in settings.items():
            setattr(node, name, value)
        for socket, value in zip(node.inputs, inputs, strict=False):
            self.feed(socket, value)
        return node.outputs

    def feed(self, socket: Any, value: Any) -> None:
        if hasattr(value, "is_output"):
            self._tree.links.new(value, socket)
        else:
            socket.default_value = (*value, 1) if socket.type == "RGBA" else value

    def math(self, operation: str, *inputs: Any) -> Any:
        return self.add("Math", *inputs, operation=operation)[0]

    def vector(self, operation: str, *inputs: Any) -> Any:
        return self.add("VectorMath", *inputs, operation=operation)[1 if operation == "DOT_PRODUCT" else 0]

    def is_camera_ray(self) -> Any:
        return self.add("LightPath")["Is Camera Ray"]


def _texture(nodes: Nodes, use: Message, images: dict[int, Any]) -> Any:
    """Texture coordinates in Blender have v upwards; the transform and the wrapping are given for v downwards."""
    image = images[use["image"]]
    uv = nodes.add("UVMap", uv_map=UV_LAYER)[0]
    a, b, c, d, e, f = use["transform"]
    if use["transform"] != [1, 0, 0, 0, 1, 0] or use["wrap"] not in (["repeat"] * 2, ["clamp"] * 2):
        coordinates = []
        for row, wrap, size in zip(((a, -b, b + c), (-d, e, 1 - e - f)), use["wrap"], image.size, strict=True):
            value = nodes.math("ADD", nodes.vector("DOT_PRODUCT", uv, (row[0], row[1], 0)), row[2])
            if wrap == "mirror":
                value = nodes.math("PINGPONG", value, 1)
            if wrap != "repeat":
                value = nodes.add("Clamp", value, 0.5 / size, 1 - 0.5 / size)[0]
            coordinates.append(value)
        uv = nodes.add("CombineXYZ", *coordinates)[0]
    extension = "EXTEND" if use["wrap"] == ["clamp"] * 2 else "REPEAT"
    interpolation = "Closest" if use["nearest"] else "Linear"
    return nodes.add("TexImage", uv, image=image, extension=extension, interpolation=interpolation)[0]


def _paint(nodes: Nodes, paint: Message, images: dict[int, Any]) -> Any:
    if paint.get("map") is None:
        return nodes.add("CombineXYZ", *paint["color"])[0]
    return nodes.vector("MULTIPLY", _texture(nodes, paint["map"], images), paint["color"])


def _principled(nodes: Nodes, base: Any, finish: Message, images: dict[int, Any]) -> Any:
    """glTF's metallic-roughness model: roughness is in a map's green, and metalness in its blue."""
    maps = finish["maps"]
    inputs = {"Base Color": base, "Metallic": finish["metallic"], "Roughness": finish["roughness"]}
    inputs |= {"Specular": finish["specular"] / 2, "IOR": 1.5}
    if maps.get("metallicRoughness"):
        channels = nodes.add("SeparateXYZ", _texture(nodes, maps["metallicRoughness"], images))
        inputs["Roughness"] = nodes.math("MULTIPLY", channels[1], finish["roughness"])
        inputs["Metallic"] = nodes.math("MULTIPLY", channels[2], finish["metallic"])
    if maps.get("normal"):
        scale = finish["normalScale"]
        color = nodes.vector(
            "MULTIPLY_ADD",
            _texture(nodes, maps["normal"], images),
            (scale, scale, 1),
            ((1 - scale) / 2, (1 - scale) / 2, 0),
        )
        inputs["Normal"] = nodes.add("NormalMap", 1, color, uv_map=UV_LAYER)[0]
    shader = nodes.add("BsdfPrincipled")[0]
    for name, value in inputs.items():
        nodes.feed(compat.principled_input(shader.node, name), value)
    return shader


def _ambient(nodes: Nodes, light: list[float], finish: Message | None, images: dict[int, Any]) -> Any:
    """An occlusion map stands for the shadows that ambient light without bounces does not cast."""
    if not finish or not finish["maps"].get("occlusion"):
        return light
    red = nodes.add("SeparateXYZ", _texture(nodes, finish["maps"]["occlusion"], images))[0]
    strength = finish["occlusionStrength"]
    return nodes.vector("MULTIPLY", nodes.math("MULTIPLY_ADD", red, strength, 1 - strength), light)


def build_material(material: Any, spec: Message, images: dict[int, Any], has_colors: bool, setting: Message) -> None:
    nodes = Nodes(material)
    base = _paint(nodes, spec["base"], images)
    vertex_color = nodes.add("VertexColor", layer_name=COLOR_LAYER) if has_colors else None
    if vertex_color:
        base = nodes.vector("MULTIPLY", base, vertex_color[0])
    if speckle := spec.get("speckle"):
        uv = nodes.add("UVMap", uv_map=SPECKLE_LAYER)[0]
        ground = nodes.add("TexImage", uv, image=images[speckle["image"]], extension="EXTEND")[0]
        value = nodes.vector("MULTIPLY_ADD", ground, (speckle["ground"] - speckle["dot"],) * 3, (speckle["dot"],) * 3)
        base = nodes.vector("MULTIPLY", base, value)

    # With no bounces, ambient light is a glow that nothing shades, and a glow lights nothing else.
    is_direct = setting["bounces"] == 0
    finish = spec.get("finish")
    ambient = _ambient(nodes, setting["ambient"], finish, images) if is_direct else (0, 0, 0)
    glow = base if spec["unlit"] else nodes.vector("MULTIPLY", base, ambient)
    if spec.get("emission"):
        glow = nodes.vector("ADD", glow, _paint(nodes, spec["emission"], images))
    shader = nodes.add("Emission", glow, nodes.is_camera_ray() if is_direct else 1)[0]
    if is_direct or not (spec["unlit"] or spec.get("emission")):
        compat.stop_sampling_as_light(material)
    if not spec["unlit"]:
        surface = _principled(nodes, base, finish, images) if finish else nodes.add("BsdfDiffuse", base)[0]
        shader = nodes.add("AddShader", shader, surface)[0]

    if mask := spec.get("mask"):
        alpha = nodes.math("MULTIPLY", mask["alpha"], vertex_color[1] if vertex_color else 1)
        if mask.get("map"):
            alpha = nodes.math("MULTIPLY", alpha, _texture(nodes, mask["map"], images))
        is_hole = nodes.math("LESS_THAN", alpha, mask["cutoff"])
        shader = nodes.add("MixShader", is_hole, shader, nodes.add("BsdfTransparent")[0])[0]
    nodes.add("OutputMaterial", shader)


def build_world(world: Any, setting: Message) -> None:
    """The camera sees the background, and bounced rays the ambient light."""
    nodes = Nodes(world)
    light = nodes.add("Background", setting["ambient"], 1 if setting["bounces"] else 0)[0]
    seen = nodes.add("Background", setting["background"], 1)[0]
    nodes.add("OutputWorld", nodes.add("MixShader", nodes.is_camera_ray(), light, seen)[0])
    world.cycles.sampling_method = "NONE"

# SPDX-License-Identifier: GPL-3.0-or-later
"""The numbers, vectors and colours of a shader's node tree, as formulas of what a camera's ray meets."""

from collections.abc import Callable, Mapping
from typing import Any

from . import node_math
from .formula import Scalar, Term, Vector, clamp, divide, dot, mean, mix
from .node_images import Masks, ramp, read_image
from .node_math import MATH

LUMINANCE = (0.2126, 0.7152, 0.0722)
Value = Scalar | Vector


class Unreadable(Exception):
    """A node that has no formula here."""

    def __init__(self, node: Any) -> None:
        super().__init__(f'the {node.bl_label} node "{node.name}"')


def _convert(value: Any, source: str, target: str) -> Any:
    if target in ("RGBA", "VECTOR"):
        return value if isinstance(value, tuple) else (value,) * 3
    if isinstance(value, tuple):
        value = dot(value, LUMINANCE) if source == "RGBA" and len(set(value)) > 1 else mean(value)
    return MATH["TRUNC"](value) if target == "INT" and source != "INT" else value


def _inputs(kind: str, count: int, name: str = "") -> Vector:
    """What `opacity` reads from the mesh or the object."""
    return tuple(Term("input", detail=f"{kind}:{index}:{name}") for index in range(count))


def _affine(matrix: Vector, point: Vector) -> Vector:
    return tuple(dot(matrix[row : row + 4], (*point, 1.0)) for row in (0, 4, 8))


def _world_position() -> Vector:
    return _affine(_inputs("matrix", 12), _inputs("position", 3))


class Scope:
    """A material's node tree, or one use of a node group within it."""

    def __init__(self, tree: Any, masks: Masks, user: "tuple[Scope, Any] | None" = None) -> None:
        self._masks, self._user = masks, user
        self._links = {link.to_socket: link.from_socket for link in tree.links if link.is_valid and not link.is_muted}
        self._groups: dict[Any, Scope] = {}
        self._values: dict[Any, Value] = {}

    def _step_back(self, socket: Any) -> "tuple[Scope, Any]":
        """What feeds an input: another input, past a reroute, a muted node or the border of a group; or an output.

        The socket is None if nothing does.
        """
        source = self._links.get(socket)
        if source is None:
            return self, None
        node = source.node
        if node.mute:
            return self, next((each.from_socket for each in node.internal_links if each.to_socket == source), None)
        if node.type == "REROUTE":
            return self, node.inputs[0]
        if node.type == "GROUP_INPUT" and self._user:
            scope, ends = self._user[0], self._user[1].inputs
        elif tree := getattr(node, "node_tree", None):
            scope = self._groups.get(node) or self._groups.setdefault(node, Scope(tree, self._masks, (self, node)))
            outputs = (each.inputs for each in tree.nodes if each.type == "GROUP_OUTPUT" and each.is_active_output)
            ends = next(outputs, ())
        else:
            return self, source
        return scope, next((each for each in ends if each.identifier == source.identifier), None)

    def source_of(self, socket: Any) -> "tuple[Scope, Any]":
        """The output that feeds an input in the end, or None."""
        scope, source = self._step_back(socket)
        return scope.source_of(source) if source and not source.is_output else (scope, source)

    def value(self, socket: Any) -> Any:
        """Of an input, in its own type."""
        scope, source = self._step_back(socket)
        if source is None:
            default = getattr(socket, "default_value", 0.0)
            return float(default) if isinstance(default, int | float) else (*default, 0.0)[:3]
        if source not in scope._values:
            scope._values[source] = scope._output(source) if source.is_output else scope.value(source)
        return _convert(scope._values[source], source.type, socket.type)

    def _coordinates(self, node: Any, default: Vector) -> Vector:
        vector = self.value(node.inputs["Vector"]) if node.inputs["Vector"] in self._links else default
        own = node.texture_mapping
        if own.use_min or own.use_max or (own.mapping_x, own.mapping_y, own.mapping_z) != ("X", "Y", "Z"):
            raise Unreadable(node)
        return node_math.mapping(own.vector_type, vector, *map(tuple, (own.translation, own.rotation, own.scale)))

    def _output(self, socket: Any) -> Value:
        node = socket.node
        if node.type in ("VALUE", "RGB"):
            return socket.default_value if node.type == "VALUE" else tuple(socket.default_value[:3])
        if node.type in ("TEX_IMAGE", "TEX_CHECKER", "TEX_GRADIENT"):
            found = self._texture(node, socket.identifier)
        elif node.type in SOURCES:
            found = SOURCES[node.type](node).get(socket.identifier)
        elif node.type in OPERATIONS:
            operands = [self.value(each) for each in node.inputs if each.enabled]
            found = OPERATIONS[node.type](node, *operands)
            if node.type.startswith("SEP") and isinstance(found, tuple):
                found = found[list(node.outputs).index(socket)]
        elif node.type == "VALTORGB":
            channels = ramp(node.color_ramp, self.value(node.inputs[0]), self._masks)
            found = channels[:3] if socket.type == "RGBA" else channels[3]
        else:
            found = None
        if found is None:
            raise Unreadable(node)
        return found

    def _texture(self, node: Any, output: str) -> Value | None:
        if node.type == "TEX_IMAGE":
            channels = read_image(node, self._coordinates(node, (*_inputs("uv", 2), 0.0)), self._masks)
            return channels and (channels[3] if output == "Alpha" else channels[:3])
        point = self._coordinates(node, _inputs("generated", 3))
        if node.type == "TEX_GRADIENT":
            return clamp(_mode(node, node_math.GRADIENTS, node.gradient_type)(point))
        scale = self.value(node.inputs["Scale"])
        share = node_math.checker(tuple(x * scale for x in point))
        if output != "Color":
            return share
        colors = (self.value(node.inputs[name]) for name in ("Color2", "Color1"))
        return tuple(mix(a, b, share) for a, b in zip(*colors, strict=True))


def _mode(node: Any, table: Mapping[str, Callable[..., Any]], name: str) -> Callable[..., Any]:
    if name not in table:
        raise Unreadable(node)
    return table[name]


def _each(function: Callable[..., Scalar], *operands: Value) -> Value:
    """For each component, if any operand is a vector."""
    if not any(isinstance(operand, tuple) for operand in operands):
        return function(*operands)
    return tuple(map(function, *(_convert(operand, "VALUE", "VECTOR") for operand in operands)))


def _math(node: Any, *operands: Value) -> Value:
    if node.operation in node_math.VECTOR_MATH:
        return node_math.VECTOR_MATH[node.operation](*operands)
    result = _each(_mode(node, MATH, node.operation), *operands)
    return _each(clamp, result) if getattr(node, "use_clamp", False) else result


def _mix(node: Any, factor: Value, a: Value, b: Value) -> Value:
    is_color = getattr(node, "data_type", "RGBA") == "RGBA"
    if getattr(node, "clamp_factor", True):
        factor = _each(clamp, factor)
    result = _each(_mode(node, node_math.BLENDS, node.blend_type if is_color else "MIX"), a, b, factor)
    is_clamped = is_color and (node.clamp_result if node.type == "MIX" else node.use_clamp)
    return _each(clamp, result) if is_clamped else result


def _between(value: Scalar, a: Scalar, b: Scalar) -> Scalar:
    return clamp(value, MATH["MINIMUM"](a, b), MATH["MAXIMUM"](a, b))


def _map_range(node: Any, *operands: Value) -> Value:
    def one(value: Scalar, start: Scalar, end: Scalar, low: Scalar, high: Scalar, *steps: Scalar) -> Scalar:
        share = _mode(node, node_math.EASINGS, node.interpolation_type)(divide(value - start, end - start), *steps)
        return _between(mix(low, high, share), low, high) if node.clamp else mix(low, high, share)

    return _each(one, *operands)


def _mapping(node: Any, vector: Vector, *parts: Vector) -> Vector:
    location, angles, scale = ((0.0,) * 3, *parts)[-3:]
    return node_math.mapping(node.vector_type, vector, location, angles, scale)


def _separate(node: Any, vector: Vector) -> Vector | None:
    return vector if getattr(node, "mode", "RGB") == "RGB" else None


def _texture_coordinates(node: Any) -> Mapping[str, Value]:
    position = _inputs("position", 3)
    if node.object:
        inverse = node.object.matrix_world.inverted_safe()
        position = _affine(tuple(value for row in inverse[:3] for value in row), _world_position())
    own = {"UV": (*_inputs("uv", 2), 0.0), "Generated": _inputs("generated", 3)}
    return {"Object": position} | ({} if node.from_instancer else own)


def _attribute(kind: str, name: str) -> Mapping[str, Value]:
    *vector, alpha, factor = _inputs(kind, 5, name)
    return {"Color": tuple(vector), "Vector": tuple(vector), "Alpha": alpha, "Fac": factor}


def _object_info(_: Any) -> Mapping[str, Value]:
    color = _attribute("property", "color")
    location, index = _inputs("matrix", 12)[3::4], _inputs("property", 1, "pass_index")[0]
    return {"Location": location, "Color": color["Color"], "Alpha": color["Alpha"], "Object Index": index}


ATTRIBUTE_KINDS = {"GEOMETRY": "attribute", "OBJECT": "property"}
# Nodes without inputs, and those of their outputs that can be known.
SOURCES: dict[str, Callable[[Any], Mapping[str, Value]]] = {
    "TEX_COORD": _texture_coordinates,
    "UVMAP": lambda node: {} if node.from_instancer else {"UV": (*_inputs("uv", 2, node.uv_map), 0.0)},
    "VERTEX_COLOR": lambda node: _attribute("attribute", node.layer_name),
    "ATTRIBUTE": lambda node: (
        _attribute(ATTRIBUTE_KINDS[node.attribute_type], node.attribute_name)
        if node.attribute_type in ATTRIBUTE_KINDS and node.attribute_name
        else {}
    ),
    "NEW_GEOMETRY": lambda _: {"Position": _world_position(), "Backfacing": Term("backfacing")},
    "OBJECT_INFO": _object_info,
    "LIGHT_PATH": lambda node: {
        each.identifier: float(each.identifier == "Is Camera Ray")
        for each in node.outputs
        if each.identifier not in ("Ray Length", "Transparent Depth")
    },
}
# Nodes that compute their output from the inputs that they show.
OPERATIONS: dict[str, Callable[..., Value | None]] = {
    **dict.fromkeys(("MATH", "VECT_MATH"), _math),
    **dict.fromkeys(("MIX", "MIX_RGB"), _mix),
    **dict.fromkeys(("SEPXYZ", "SEPRGB", "SEPARATE_COLOR"), _separate),
    **dict.fromkeys(("COMBXYZ", "COMBRGB", "COMBINE_COLOR"), lambda node, *parts: _separate(node, parts)),
    "MAPPING": _mapping,
    "MAP_RANGE": _map_range,
    "CLAMP": lambda node, *operands: (clamp if node.clamp_type == "MINMAX" else _between)(*operands),
    "INVERT": lambda _, factor, color: tuple(mix(x, 1 - x, factor) for x in color),
    "RGBTOBW": lambda _, color: _convert(color, "RGBA", "VALUE"),
    "GAMMA": lambda _, color, gamma: _each(MATH["POWER"], color, gamma),
    "BRIGHTCONTRAST": lambda _, color, bright, contrast: tuple(
        MATH["MAXIMUM"]((1 + contrast) * x + bright - contrast * 0.5, 0) for x in color
    ),
}

# SPDX-License-Identifier: GPL-3.0-or-later
"""How much of a camera's ray a material stops, as a formula. Truth has a hole where that is under a half."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from . import compat
from .compat import read_array
from .envelope import Message
from .export_material import output_of
from .formula import Scalar, Term, apply, clamp, mean, mix, steps_of
from .node_images import Masks
from .node_values import Scope, Unreadable

OBJECT_INPUTS = ("matrix", "property")
# For each type of attribute: the property of its items, and how many numbers that holds.
ATTRIBUTE_FORMS = {
    **dict.fromkeys(("FLOAT", "INT", "INT8", "BOOLEAN"), ("value", 1)),
    **dict.fromkeys(("FLOAT_COLOR", "BYTE_COLOR"), ("color", 4)),
    "FLOAT_VECTOR": ("vector", 3),
    "FLOAT2": ("vector", 2),
}


class Shares(NamedTuple):
    """Of a shader. They may add up to more than 1, as with a leaf that is also translucent, or a glowing ghost."""

    clear: Scalar = 0.0
    drawn: Scalar = 0.0
    refracts: bool = False


def _shares(scope: Scope, socket: Any) -> Shares:
    scope, source = scope.source_of(socket)
    if source is None:
        return Shares()
    node = source.node
    if node.type in ("MIX_SHADER", "ADD_SHADER"):
        a, b = (_shares(scope, each) for each in node.inputs[-2:])
        if node.type == "ADD_SHADER":
            return Shares(a.clear + b.clear, a.drawn + b.drawn, a.refracts or b.refracts)
        # Between two solid shaders the factor does not matter, and may be anything.
        factor = clamp(scope.value(node.inputs[0])) if a.clear or b.clear else 0.5
        refracts = (a.refracts and factor != 1) or (b.refracts and factor != 0)
        return Shares(mix(a.clear, b.clear, factor), mix(a.drawn, b.drawn, factor), refracts)
    if node.type == "BSDF_TRANSPARENT":
        return Shares(clear=mean(scope.value(node.inputs["Color"])))
    if node.type == "BSDF_PRINCIPLED":
        alpha, glass = clamp(scope.value(node.inputs["Alpha"])), compat.principled_input(node, "Transmission")
        return Shares(1 - alpha, alpha, glass.is_linked or glass.default_value > 0)
    if any(_shares(scope, each).clear for each in node.inputs if each.type == "SHADER"):
        raise Unreadable(node)
    return Shares(drawn=float(node.type != "BSDF_TRANSLUCENT"), refracts=node.type in ("BSDF_GLASS", "BSDF_REFRACTION"))


class Opacities:
    """Those of one frame's materials, as Blender has evaluated them."""

    def __init__(self, warnings: list[str]) -> None:
        # By material, the steps of each one that is not solid.
        self.formulas: dict[str, list[list[Any]]] = {}
        self._volumes: set[str] = set()
        self._read: set[str] = set()
        self._masks: Masks = {}
        self._warnings = warnings

    def add(self, material: Any) -> str:
        """Returns its name."""
        name: str = material.original.name_full
        if name not in self._read:
            self._read.add(name)
            opacity = self._opacity_of(material, name)
            if opacity != 1:
                self.formulas[name] = steps_of(opacity)
        return name

    def is_volume(self, name: str | None) -> bool:
        return name in self._volumes

    def inputs_of(self, names: list[str | None]) -> list[str]:
        steps = (step for name in names for step in self.formulas.get(name or "", ()))
        return sorted({detail for operation, detail, _ in steps if operation == "input"})

    def masks(self, known: set[str]) -> list[Message]:
        names = {step[1]["mask"] for steps in self.formulas.values() for step in steps if step[0] == "mask"}
        found = ((name, self._masks[name]()) for name in sorted(names - known))
        return [{"name": name, "width": pixels.shape[1], "pixels": pixels} for name, pixels in found]

    def _opacity_of(self, material: Any, name: str) -> Scalar:
        output = output_of(material)
        if not output:
            return 1
        scope = Scope(material.node_tree, self._masks)
        if scope.source_of(output.inputs["Volume"])[1] and not scope.source_of(output.inputs["Surface"])[1]:
            self._volumes.add(name)
            return 0
        try:
            clear, drawn, refracts = _shares(scope, output.inputs["Surface"])
        except Unreadable as node:
            self._warnings.append(
                f'material "{name}" takes its transparency from {node}, which truth cannot follow, so it sees no holes '
                "there. Bake the transparency to an image."
            )
            return 1
        opacity = clamp(apply("max", 1 - clear, drawn)) if clear else 1
        if refracts or (not isinstance(opacity, Term) and 1e-6 < opacity < 1 - 1e-6):
            self._warnings.append(
                f'material "{name}" lets light through. Truth has one surface for each ray, and does not show what is '
                "seen behind it."
            )
        return opacity


def _component(values: NDArray[Any], index: int) -> NDArray[Any]:
    """As an Attribute node has them: 0 to 2 are the vector, 3 is alpha and 4 the factor."""
    size = values.shape[1]
    if index == 3:
        return values[:, 3] if size == 4 else np.ones(len(values))
    if index == 4:
        return values[:, :3].mean(1) if size > 2 else values[:, 0]
    return values[:, index % size] if index < size or size == 1 else np.zeros(len(values))


def object_input(key: str, instance: Any) -> float:
    kind, index, name = key.split(":", 2)
    if kind == "matrix":
        return float(instance.matrix_world[int(index) // 4][int(index) % 4])
    item = instance.object
    for owner in (item, item.data):
        value = owner.get(name, getattr(owner, name, None))
        if isinstance(value, int | float) or (hasattr(value, "__len__") and not isinstance(value, str)):
            return float(_component(np.array(value, float, ndmin=2)[:, :4], int(index))[0])
    return 0


def _attribute_by_loop(mesh: Any, name: str, geometry: Message) -> NDArray[Any] | None:
    if not name and mesh.color_attributes:
        name = mesh.color_attributes[max(mesh.attributes.render_color_index, 0)].name
    if name in mesh.uv_layers:
        return compat.uv_values(mesh.uv_layers[name]).reshape(-1, 2)
    layer = mesh.attributes.get(name)
    if layer is None or layer.data_type not in ATTRIBUTE_FORMS or layer.domain == "EDGE":
        return None
    field, size = ATTRIBUTE_FORMS[layer.data_type]
    values = read_array(layer.data, field, size, np.float32).reshape(-1, size)
    if layer.domain == "FACE":
        return values.repeat(np.diff(geometry["polygonStarts"], append=len(mesh.loops)), 0)
    return values[geometry["loopVertices"]] if layer.domain == "POINT" else values


def loop_input(key: str, item: Any, geometry: Message, warnings: list[str]) -> NDArray[np.float32]:
    """One value for each loop. What the mesh lacks is 0."""
    mesh, (kind, index, name) = item.data, key.split(":", 2)
    # Cycles also knows these by name.
    if kind == "attribute" and name in ("generated", "uv") and name not in mesh.attributes:
        kind, name = name, ""
    values: NDArray[Any] | None
    if kind == "position":
        values = geometry["positions"].reshape(-1, 3)[geometry["loopVertices"]]
    elif kind == "generated":
        rest = read_array(mesh.vertices, "undeformed_co", 3, np.float32).reshape(-1, 3)
        space = mesh.texco_mesh or mesh
        values = ((rest - space.texspace_location) / (2 * np.array(space.texspace_size)) + 0.5)[
            geometry["loopVertices"]
        ]
    elif kind == "uv" and not name:
        name = next((layer.name for layer in mesh.uv_layers if layer.active_render), "")
        values = _attribute_by_loop(mesh, name, geometry) if name else None
    elif compat.SHADES_VERTEX_GROUPS and name in item.vertex_groups:
        group = item.vertex_groups[name].index
        weights = [sum(each.weight for each in vertex.groups if each.group == group) for vertex in mesh.vertices]
        values = np.array(weights)[geometry["loopVertices"], None]
    else:
        values = _attribute_by_loop(mesh, name, geometry)
    if values is None and name:
        warnings.append(f'the holes of "{item.name}" depend on "{name}", which its mesh lacks. Truth takes it as 0.')
    return (
        np.zeros(len(mesh.loops), np.float32) if values is None else _component(values, int(index)).astype(np.float32)
    )

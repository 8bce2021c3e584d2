# SPDX-License-Identifier: GPL-3.0-or-later
"""Operators that add things to look at. The server makes their geometry, so it is that of a scene file."""

import os
from typing import Any

import bpy
import numpy as np
from bpy.props import EnumProperty, FloatProperty, IntProperty, IntVectorProperty, StringProperty

from .. import compat, meshes
from ..envelope import Message
from ..export import FEATURES
from ..materials import SPECKLE_LAYER, Nodes
from . import base, image_editor
from .link import Refusal


def _new_material(name: str, is_unlit: bool, color_of: Any) -> Any:
    """`color_of` gives the colour from the material's nodes."""
    material = bpy.data.materials.new(name)
    nodes = Nodes(material)
    nodes.add("OutputMaterial", nodes.add("Emission" if is_unlit else "BsdfDiffuse", color_of(nodes))[0])
    for column, node in enumerate(material.node_tree.nodes):
        node.location.x = 300 * column
    return material


def _add_mesh(context: Any, name: str, built: Message) -> Any:
    mesh = bpy.data.meshes.new(name)
    meshes.build_mesh(mesh, built)
    for spec in built["materials"]:
        material = _new_material(name, spec["unlit"], lambda _, color=spec["color"]: color)
        material.diffuse_color = (*spec["color"], 1)
        mesh.materials.append(material)
    item = base.add_object(context, name, mesh)
    base.select_only(context, [item])
    return item


def _digits(value: float) -> float:
    """The number as it was typed, before Blender rounded it to float32."""
    return float(f"{value:.7g}")


class AddTarget(base.ServerOperator):
    """Add a calibration target at the 3D cursor. The features pass gives the true pixel of each corner or dot"""

    bl_idname = "truthcam.add_target"
    bl_label = "Add Target"
    bl_options = base.UNDOABLE
    __annotations__ = {
        "kind": EnumProperty(
            name="Type",
            items=[
                ("chessboard", "Chessboard", ""),
                ("dots", "Dots", ""),
                ("asymmetric", "Asymmetric Dots", ""),
                ("charuco", "ChArUco", ""),
            ],
        ),
        "count": IntVectorProperty(
            name="Count",
            description="Inner corners, dots or ChArUco squares, across and down",
            size=2,
            min=2,
            default=(9, 6),
        ),
        "spacing": FloatProperty(
            name="Spacing",
            description="A square's side, or between rows of dots",
            subtype="DISTANCE",
            min=1e-6,
            default=0.025,
            precision=4,
        ),
    }
    poll = classmethod(base.in_object_mode)

    def run(self, context: Any) -> None:
        count, spacing = list(self.count), _digits(self.spacing)
        target = {
            "chessboard": {"type": "chessboard", "corners": count, "square": spacing},
            "charuco": {"type": "charuco", "squares": count, "square": spacing},
        }.get(self.kind, {"type": "dots", "dots": count, "spacing": spacing, "asymmetric": self.kind == "asymmetric"})
        built = self.call("buildTarget", {"target": target, "spacing": spacing})
        item = _add_mesh(context, str(target["type"]), built)
        item[FEATURES] = [float(value) for value in built["features"]]
        points = built["positions"].reshape(-1, 3)
        item.location = np.array(context.scene.cursor.location) - (points.min(0) + points.max(0)) / 2


class ImportResult(base.ServerOperator):
    """Add the surface of a finite-element mesh, with one shape key and one frame for each step of its displacement"""

    bl_idname = "truthcam.import_result"
    bl_label = "Import FE Result"
    bl_options = base.UNDOABLE
    __annotations__ = {
        **base.file_fields(
            "*.vtu;*.vtp;*.pvtu;*.pvd;*.series;*.vtk;*.vtkhdf;*.xdmf;*.xmf;*.msh;*.inp;*.frd;*.bdf;*.nas;*.e;*.exo"
        ),
        "field": StringProperty(
            name="Field",
            description="The displacement: a vector, or the stem of its components. Empty takes the obvious one",
        ),
        "unit": base.unit_field(),
        "exaggeration": FloatProperty(name="Exaggerate", description="Multiplies the displacement", default=1),
    }
    poll = classmethod(base.in_object_mode)
    invoke = base.browse

    def run(self, context: Any) -> None:
        path = os.path.abspath(bpy.path.abspath(self.filepath))
        scale = base.blender_units_in(self.unit, context.scene)
        built = self.call(
            "buildResult",
            {"path": path, "field": self.field, "scale": scale, "exaggeration": _digits(self.exaggeration)},
        )
        item = _add_mesh(context, bpy.path.display_name_from_filepath(path), built)
        steps, first = built["steps"], context.scene.frame_start
        if not steps:
            return
        item.shape_key_add(name="rest")
        for step, positions in enumerate(steps):
            key = item.shape_key_add(name=f"step {step}", from_mix=False)
            key.data.foreach_set("co", positions)
            for near in range(max(step - 1, 0), min(step + 2, len(steps))):
                key.value = near == step
                key.keyframe_insert("value", frame=first + near)
            key.value = first + step == min(max(context.scene.frame_current, first), first + len(steps) - 1)
        for curve in compat.curves_of(item.data.shape_keys):
            for point in curve.keyframe_points:
                point.interpolation = "LINEAR"
        self.report({"INFO"}, f"Its steps are frames {first} to {first + len(steps) - 1}")


class AddSpeckle(base.ServerOperator):
    """Paint the active mesh with a speckle for image correlation, in place of its materials"""

    bl_idname = "truthcam.add_speckle"
    bl_label = "Add Speckle"
    bl_options = base.UNDOABLE
    __annotations__ = {
        "diameter": FloatProperty(
            name="Diameter",
            description="Of a dot. Aim for 3 to 8 pixels in the image",
            subtype="DISTANCE",
            min=1e-9,
            default=0.002,
            precision=4,
        ),
        "coverage": FloatProperty(
            name="Coverage", description="The fraction that is dark", subtype="FACTOR", min=0.01, max=0.9, default=0.5
        ),
        "contrast": FloatProperty(
            name="Contrast", description="Ground minus dots. Negative gives light dots", min=-1, max=1, default=0.8
        ),
        "seed": IntProperty(name="Seed", description="Chooses the pattern"),
        "shading": EnumProperty(
            name="Shading",
            items=[("LIT", "Lit", "Matte paint"), ("UNLIT", "Unlit", "The same radiance whatever the lights")],
        ),
    }
    invoke = base.ask

    @classmethod
    def poll(cls, context: Any) -> bool:
        cls.poll_message_set("Select a mesh, in Object Mode")
        item = context.object
        return bool(
            context.mode == "OBJECT" and item and item.type == "MESH" and not item.data.library and item.data.polygons
        )

    def run(self, context: Any) -> None:
        item, mesh = context.object, context.object.data
        if len(mesh.uv_layers) >= 8 and SPECKLE_LAYER not in mesh.uv_layers:
            raise Refusal("The mesh has no room for another UV map. Remove one")
        arrays = compat.mesh_arrays(mesh)
        context.view_layer.update()
        speckle = {name: _digits(getattr(self, name)) for name in ("diameter", "coverage", "contrast")}
        arguments = {
            "positions": (arrays["positions"].reshape(-1, 3) * np.array(item.matrix_world.to_scale())).astype(
                np.float32
            ),
            "triangles": arrays["loopVertices"][arrays["triangleLoops"]],
            "firstTriangleOfPolygon": np.flatnonzero(np.diff(arrays["polygonOfTriangle"], prepend=-1)).astype(np.int32),
            "speckle": {**speckle, "seed": self.seed},
        }
        baked = self.call("bakeSpeckle", arguments)
        uvs = np.zeros((len(mesh.loops), 2), np.float32)
        uvs[arrays["triangleLoops"]] = meshes.flip_v(baked["uvs"]).reshape(-1, 2)
        if SPECKLE_LAYER not in mesh.uv_layers:
            mesh.uv_layers.new(name=SPECKLE_LAYER, do_init=False)
        mesh.uv_layers[SPECKLE_LAYER].data.foreach_set("uv", uvs.ravel())
        # Solid shading shows a texture on the active layer, whatever the material says.
        mesh.uv_layers.active = mesh.uv_layers[SPECKLE_LAYER]
        image = image_editor.from_png("speckle", baked["png"].tobytes())
        # Each colour configuration has its own name for this space.
        image.colorspace_settings.is_data = True

        def color_of(nodes: Nodes) -> Any:
            return nodes.add("TexImage", nodes.add("UVMap", uv_map=SPECKLE_LAYER)[0], image=image, extension="EXTEND")[
                0
            ]

        mesh.materials.clear()
        mesh.materials.append(_new_material("speckle", self.shading == "UNLIT", color_of))
        mesh.update()


CLASSES = (AddTarget, ImportResult, AddSpeckle)

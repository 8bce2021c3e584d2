# SPDX-License-Identifier: GPL-3.0-or-later
"""Operators that add cameras."""

import math
import os
from typing import Any

import bpy
from bpy.props import CollectionProperty, FloatProperty, IntVectorProperty

from .. import calibration
from ..blend_file import metres_per_unit
from ..envelope import Message
from . import base
from .link import Refusal


def _add_camera(context: Any, spec: Message, poses: list[Message], display_size: float) -> Any:
    camera = bpy.data.cameras.new(spec["name"])
    camera.truthcam.order = 1 + max(each.truthcam.order for each in bpy.data.cameras)
    camera.display_size, camera.clip_start = display_size, display_size / 10
    camera.clip_end = max(camera.clip_end, 1e4 * display_size)
    calibration.apply_spec(camera, spec, poses)
    item = base.add_object(context, spec["name"], camera)
    context.scene.camera = context.scene.camera or item
    return item


def _place(item: Any, views: list[Message], first_frame: int) -> None:
    item.rotation_mode = "QUATERNION"
    before = item.rotation_quaternion.copy()
    for frame, view in enumerate(views, first_frame):
        x, y, z, w = view["quaternion"]
        item.location, item.rotation_quaternion = view["position"], (w, x, y, z)
        if len(views) > 1:
            # Blender blends the four numbers, so neighbours must have the same sign.
            if before.dot(item.rotation_quaternion) < 0:
                item.rotation_quaternion.negate()
            before = item.rotation_quaternion.copy()
            item.keyframe_insert("location", frame=frame)
            item.keyframe_insert("rotation_quaternion", frame=frame)


class ImportCalibration(base.ServerOperator):
    """Add the cameras of a calibration: OpenCV, ROS, Kalibr, COLMAP, nerfstudio, MatchID, glTF and others"""

    bl_idname = "truthcam.import_calibration"
    bl_label = "Import Calibration"
    bl_options = base.UNDOABLE
    __annotations__ = {
        **base.file_fields("*.json;*.yml;*.yaml;*.xml;*.txt;*.caldat;*.glb;*.gltf"),
        "files": CollectionProperty(type=bpy.types.OperatorFileListElement, options={"HIDDEN", "SKIP_SAVE"}),
        "unit": base.unit_field(),
        "size": IntVectorProperty(name="Image Size", description="For files that hold none", size=2, min=0),
    }
    poll = classmethod(base.in_object_mode)
    invoke = base.browse

    def run(self, context: Any) -> None:
        scene, path = context.scene, os.path.abspath(bpy.path.abspath(self.filepath))
        paths = [os.path.join(os.path.dirname(path), file.name) for file in self.files if file.name]
        # glTF states its unit.
        unit = base.scene_units(scene) if path.lower().endswith((".glb", ".gltf")) else self.unit
        arguments = {
            "paths": paths if len(paths) > 1 else [path],
            "size": list(self.size) if all(self.size) else None,
            "units": base.scene_units(scene) if unit == "SCENE" else unit,
            "scale": base.blender_units_in(unit, scene),
            "fps": scene.render.fps / scene.render.fps_base,
        }
        cameras = self.call("readCalibration", arguments)["cameras"]
        items = []
        for camera in cameras:
            items.append(_add_camera(context, camera["spec"], camera["poses"], 0.05 / metres_per_unit(scene)))
            _place(items[-1], camera["views"], scene.frame_start)
        base.select_only(context, items)
        self.report({"INFO"}, f"Added {', '.join(item.name for item in items[:5])}")


class AddStereoRig(base.Operator):
    """Add two calibrated cameras on one mount, looking down at the 3D cursor"""

    bl_idname = "truthcam.add_stereo_rig"
    bl_label = "Add Stereo Rig"
    bl_options = base.UNDOABLE
    __annotations__ = {
        "baseline": FloatProperty(
            name="Baseline", description="Between the cameras", subtype="DISTANCE", min=0, default=0.15
        ),
        "distance": FloatProperty(
            name="Distance", description="From the mount to the cursor", subtype="DISTANCE", min=0, default=0.6
        ),
        "convergence": FloatProperty(
            name="Convergence",
            description="0 for parallel cameras, 1 for both aimed at the cursor",
            subtype="FACTOR",
            min=0,
            max=1,
            default=1,
        ),
        "size": IntVectorProperty(
            name="Size", description="Width and height in pixels", size=2, min=1, max=32768, default=(1280, 960)
        ),
        "focal": FloatProperty(name="Focal Length", description="In pixels", min=1, default=2000),
    }
    poll = classmethod(base.in_object_mode)

    def run(self, context: Any) -> None:
        if not self.baseline or not self.distance:
            raise Refusal("The baseline and the distance must be more than 0")
        width, height = self.size
        mount = base.add_object(context, "rig", None)
        mount.location = context.scene.cursor.location
        mount.location.z += self.distance
        mount.empty_display_size = self.baseline / 2
        items = []
        for name, side in (("left", -1), ("right", 1)):
            spec = {
                "name": name,
                "size": [width, height],
                "intrinsics": {"fx": self.focal, "fy": self.focal, "cx": (width - 1) / 2, "cy": (height - 1) / 2},
                "distortion": {"model": "none"},
                "sensor": {"color": "rgb", "bits": 8, "encoding": "srgb"},
            }
            item = _add_camera(context, spec, [], self.baseline / 2)
            item.parent, item.location.x = mount, side * self.baseline / 2
            item.rotation_euler.y = side * self.convergence * math.atan2(self.baseline / 2, self.distance)
            items.append(item)
        base.select_only(context, [*items, mount])


CLASSES = (ImportCalibration, AddStereoRig)

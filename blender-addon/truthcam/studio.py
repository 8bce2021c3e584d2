# SPDX-License-Identifier: GPL-3.0-or-later
"""The scene that the server works on: one of its own, or a file that it has opened, but never the user's."""

import math
import os
import struct
import tempfile
from typing import Any

import bpy
import numpy as np

from . import blend_file, camera, compat, cycles_render, export, materials, meshes, probe, simulations
from .client import Progress
from .envelope import Message, ProtocolError
from .export_material import export_material


def _set_frame(scene: Any, frame: float) -> None:
    """A render evaluates the scene by itself, so it is not evaluated here."""
    bpy.context.preferences.edit.use_negative_frames |= frame < 0
    scene.frame_current = math.floor(frame)
    scene.frame_subframe = frame - math.floor(frame)


class Studio:
    def __init__(self, may_open_files: bool) -> None:
        self._may_open_files = may_open_files
        self._opened: Any = None
        self._scene: Any = None
        # The first frame that the opened file's simulations have not met, if it has any to run.
        self._unsimulated: int | None = None
        self._setting: Message = {}
        self._made: list[Any] = []
        self._objects: dict[int, Any] = {}
        self._images: dict[int, Any] = {}
        self._folder: tempfile.TemporaryDirectory[str] | None = None

    def handle(self, request: Message, report: Progress) -> Message | None:
        """Carries out a request that has been checked."""
        kind = request["type"]
        if kind == "reset":
            self._reset(request)
        elif kind == "open":
            return self._open(request)
        elif kind == "exportMeshes":
            scene = self._opened or self._scene or bpy.context.scene
            if request.get("frame") is not None:
                self._seek(scene, request["frame"])
            return export.export_scene(scene, request.get("known") or [], with_cameras=self._opened is not None)
        elif kind == "exportMaterial":
            return export_material(next(each for each in bpy.data.materials if each.name_full == request["name"]))
        elif self._folder is None:
            raise ProtocolError(f"{kind} came before reset")
        elif kind == "image":
            self._add_image(request, self._folder.name)
        elif kind == "mesh":
            self._add_mesh(request)
        elif kind == "shape":
            meshes.reshape_mesh(self._objects[request["object"]].data, request)
        elif kind == "seek":
            self._seek(self._scene, request["frame"])
        elif kind == "pose":
            for entry in request["poses"]:
                camera.set_pose(self._objects[entry["object"]], entry["pose"])
        else:
            return self._render(request, self._folder.name, report)
        return None

    def clear(self) -> None:
        if self._scene is not None and self._scene != self._opened:
            bpy.data.scenes.remove(self._scene)
        bpy.data.batch_remove(self._made)
        if self._folder is not None:
            self._folder.cleanup()
        self._scene, self._folder, self._made, self._objects, self._images = None, None, [], {}, {}

    def _seek(self, scene: Any, frame: float) -> None:
        """Truth, images and a resumed run all reach a frame by the same steps, and a fraction needs the next frame."""
        while scene == self._opened and self._unsimulated is not None and self._unsimulated <= math.ceil(frame):
            _set_frame(scene, self._unsimulated)
            export.with_render_graph(scene, lambda _: {})
            self._unsimulated += 1
        _set_frame(scene, frame)

    def _keep(self, block: Any) -> Any:
        self._made.append(block)
        return block

    def _add_object(self, name: str, data: Any) -> Any:
        item = self._keep(bpy.data.objects.new(name, self._keep(data)))
        self._scene.collection.objects.link(item)
        return item

    def _open(self, request: Message) -> Message:
        if not self._may_open_files:
            raise ProtocolError("only a Blender that was started for truthcam opens files")
        self.clear()
        self._opened = None
        self._opened = blend_file.open_file(request["path"], request.get("scene"))
        description = blend_file.describe(self._opened)
        last = request.get("lastFrame")
        simulations.settle_rigid_bodies(self._opened, self._opened.frame_end if last is None else last)
        self._unsimulated = simulations.first_frame(self._opened)
        return description

    def _reset(self, setting: Message) -> None:
        self.clear()
        opened, bounces = setting.get("opened"), setting["bounces"]
        if opened and self._opened is None:
            raise ProtocolError("no file has been opened")
        if not opened:
            self._opened = None
        # A file's own materials are lit by its world, so those that are added to it are too.
        self._setting = {**setting, "bounces": 1} if opened else setting
        self._folder = tempfile.TemporaryDirectory(prefix="truthcam-")
        self._scene = self._opened or bpy.data.scenes.new("truthcam")
        cycles_render.configure(self._scene, (bounces or None) if opened else bounces)
        if opened:
            probe.prepare(self._scene)
        if not (opened and opened["keepsWorld"]):
            self._scene.world = self._keep(bpy.data.worlds.new("truthcam"))
            materials.build_world(self._scene.world, self._setting)
        self._scene.camera = self._add_object("truthcam camera", bpy.data.cameras.new("truthcam"))
        for lamp in setting["lamps"]:
            self._add_lamp(lamp)

    def _add_lamp(self, lamp: Message) -> None:
        light = bpy.data.lights.new("truthcam", lamp["type"].upper())
        light.color = lamp["color"]
        # Our intensity is the radiance of a white surface that faces the lamp, from one unit away.
        if lamp["type"] == "sun":
            light.energy, light.angle = math.pi * lamp["intensity"], 0
        else:
            light.energy, light.shadow_soft_size = 4 * math.pi**2 * lamp["intensity"], 0
        if lamp["type"] == "spot":
            light.spot_size, light.spot_blend = math.radians(lamp["angle"]), lamp["blend"]
        compat.set_casts_shadow(light, lamp["shadows"])
        camera.set_pose(self._add_object("truthcam lamp", light), lamp["pose"], looks=True)

    def _add_image(self, spec: Message, folder: str) -> None:
        width, height = spec["width"], spec["height"]
        pixels = spec["pixels"].reshape(height, width, -1)[::-1]
        if pixels.dtype == np.uint8:
            # From a grey TGA file Cycles keeps one byte for each texel; from memory it would take sixteen on the way.
            meshes.check_size(pixels, width * height, "pixels")
            path = os.path.join(folder, f"{spec['image']}.tga")
            with open(path, "wb") as file:
                file.write(struct.pack("<2xB9xHHBx", 3, width, height, 8) + pixels.tobytes())
            image = self._keep(bpy.data.images.load(path))
            image.colorspace_settings.is_data = True
        else:
            image = self._keep(bpy.data.images.new("truthcam", width, height, float_buffer=True, is_data=True))
            rgba = np.ones((height, width, 4), np.float32)
            rgba[..., :3] = pixels
            image.pixels.foreach_set(rgba.ravel())
        self._images[spec["image"]] = image

    def _add_mesh(self, spec: Message) -> None:
        item = self._objects[spec["object"]] = self._add_object(spec["name"], bpy.data.meshes.new(spec["name"]))
        meshes.build_mesh(item.data, spec)
        for material_spec in spec["materials"]:
            material = self._keep(bpy.data.materials.new(spec["name"]))
            materials.build_material(
                material, material_spec, self._images, spec.get("colors") is not None, self._setting
            )
            item.data.materials.append(material)

    def _render(self, view: Message, folder: str, report: Progress) -> Message:
        scene = self._scene
        camera.set_pose(scene.camera, view["pose"], looks=True)
        camera.set_intrinsics(scene.camera.data, scene.render, view)
        if view["type"] == "probe":
            return probe.probe(scene, self._objects, folder, report)
        scene.cycles.samples, scene.cycles.seed = view["samples"], view["seed"]
        if scene == self._opened:
            probe.before_image(scene)
        return {"pixels": cycles_render.render_pixels(scene, folder, view["grey"], report)}

# SPDX-License-Identifier: GPL-3.0-or-later
"""Between a Blender camera with its truthcam settings and a camera as a scene file writes it, without the pose."""

import json
import os
from typing import Any, NamedTuple

import bpy
import numpy as np

from . import settings
from .envelope import Message

INTRINSICS = ("fx", "fy", "cx", "cy", "skew")
# Names the folder of the user's file, for a Blender that reads a copy of it.
HOME_OF_COPY = "TRUTHCAM_BLEND_FOLDER"


class NoCalibration(Exception):
    """A camera that truthcam has no model for."""


class Frame(NamedTuple):
    """The scene's image size, and a pixel's height over its width."""

    width: int
    height: int
    pixel_height: float


def frame_of(render: Any) -> Frame:
    width, height = (
        max(side * render.resolution_percentage // 100, 1) for side in (render.resolution_x, render.resolution_y)
    )
    return Frame(width, height, render.pixel_aspect_y / render.pixel_aspect_x)


def lens_intrinsics(camera: Any, frame: Frame) -> Message:
    """The intrinsics of Blender's own projection."""
    width, height, pixel_height = frame
    is_wide = width >= height * pixel_height if camera.sensor_fit == "AUTO" else camera.sensor_fit == "HORIZONTAL"
    fitted = width if is_wide else height * pixel_height
    sensor = camera.sensor_height if camera.sensor_fit == "VERTICAL" else camera.sensor_width
    fx = fitted / camera.ortho_scale if camera.type == "ORTHO" else fitted * camera.lens / sensor
    return {
        "fx": fx,
        "fy": fx / pixel_height,
        "cx": (width - 1) / 2 - camera.shift_x * fitted,
        "cy": (height - 1) / 2 + camera.shift_y * fitted / pixel_height,
        "skew": 0,
    }


def adopt_lens(camera: Any, render: Any) -> None:
    frame = frame_of(render)
    for name, value in {**lens_intrinsics(camera, frame), "size": frame[:2]}.items():
        setattr(camera.truthcam, name, value)


def show_in_viewport(camera: Any) -> None:
    """Gives Blender's own lens the calibration's horizontal field and principal point."""
    own = camera.truthcam
    if not own.is_calibrated:
        return
    width, height = own.size
    camera.sensor_fit = "HORIZONTAL"
    camera.lens, camera.ortho_scale = own.fx * camera.sensor_width / width, width / own.fx
    camera.shift_x = ((width - 1) / 2 - own.cx) / width
    camera.shift_y = (own.cy - (height - 1) / 2) * (own.fx / own.fy) / width


def imported_of(camera: Any) -> Message:
    imported: Message = json.loads(camera.truthcam.imported or "{}")
    return imported


def _with_digits(value: Any, exact: Any) -> Any:
    """A number that is an imported one rounded to float32 becomes that again; any other gets its shortest digits."""
    if isinstance(value, dict):
        return {
            key: _with_digits(item, exact.get(key) if isinstance(exact, dict) else None) for key, item in value.items()
        }
    if isinstance(value, list):
        others = exact if isinstance(exact, list) else []
        return [_with_digits(item, others[i] if i < len(others) else None) for i, item in enumerate(value)]
    if not isinstance(value, float) or float(np.float32(value)) != value:
        return value
    return (
        exact
        if isinstance(exact, int | float) and np.float32(exact) == np.float32(value)
        else float(str(np.float32(value)))
    )


def _numbers(text: str, camera: Any) -> list[float]:
    try:
        return [float(word) for word in text.strip("[] ").replace(",", " ").split()]
    except ValueError as error:
        raise ValueError(f'camera "{camera.name}": its Zernike terms must be numbers with commas between') from error


def _distortion(camera: Any) -> Message:
    own = camera.truthcam
    if own.model == "zernike":
        constants = _numbers(own.zernike_constants, camera)
        return {"model": own.model, "parameters": _numbers(own.zernike, camera)} | (
            {"constants": constants} if constants else {}
        )
    parameters = {"opencv": list(own.opencv)[: int(own.count)], "fisheye": list(own.fisheye)}.get(own.model)
    return {"model": own.model} | ({"parameters": parameters} if parameters else {})


def _sensor(own: Any, imported: Message) -> Message:
    if own.sensor_preset:
        return {"preset": own.sensor_preset}
    sensor = {**imported, "color": own.color, "bits": own.bits, "encoding": own.encoding}
    noise = {**sensor.pop("noise", {}), "fullWell": own.full_well, "read": own.read_noise}
    return sensor | ({"noise": noise} if own.has_noise else {})


def _depth_of_field(item: Any) -> Message:
    blur = item.data.dof
    focus = blur.focus_distance
    if blur.focus_object:
        target, pose = blur.focus_object.matrix_world, blur.focus_object.pose
        bone = pose and pose.bones.get(blur.focus_subtarget)
        offset = (target @ bone.matrix if bone else target).translation - item.matrix_world.translation
        focus = abs(offset.dot(item.matrix_world.col[2].xyz.normalized()))
    return {"aperture": item.data.lens / 1000 / blur.aperture_fstop, "focus": focus}


def spec_of(item: Any, frame: Frame) -> Message:
    """Lengths are Blender's."""
    camera = item.data
    own = item.original.data.truthcam
    settings.check_version(own)
    if camera.type not in ("PERSP", "ORTHO") and not own.is_calibrated:
        raise NoCalibration("it is panoramic. Give it intrinsics and the fisheye model in truthcam's sidebar.")
    imported = imported_of(item.original.data).get("spec", {})
    spec = {
        "size": list(own.size if own.is_calibrated else frame[:2]),
        "intrinsics": {name: getattr(own, name) for name in INTRINSICS},
        "distortion": _distortion(item.original.data),
        "sensor": _sensor(own, imported.get("sensor", {})),
        "shutter": {"exposure": own.exposure, "readout": own.readout} if own.exposure or own.readout else None,
    }
    spec = _with_digits(spec, imported)
    if not own.is_calibrated:
        spec["intrinsics"] = lens_intrinsics(camera, frame)
    optics = imported.get("optics", {})
    if camera.dof.use_dof and camera.type == "PERSP":
        optics["depthOfField"] = _depth_of_field(item)
    spec |= {"projection": camera.type == "ORTHO" and "orthographic", "optics": optics}
    spec["camcorder"] = own.camcorder and bpy.path.abspath(own.camcorder, start=os.environ.get(HOME_OF_COPY))
    return {key: value for key, value in spec.items() if value}


def apply_spec(camera: Any, spec: Message, poses: list[Message]) -> None:
    """`spec` is whole, as the server gives it."""
    own, lens, sensor = camera.truthcam, spec["distortion"], spec["sensor"]
    parameters = lens.get("parameters", [])
    camera.type = "ORTHO" if spec.get("projection") == "orthographic" else "PERSP"
    values = {"size": spec["size"], **spec["intrinsics"], "is_calibrated": True, "model": lens["model"]}
    values |= {key: sensor[key] for key in ("color", "bits", "encoding")} | spec.get("shutter", {})
    values |= {"camcorder": spec.get("camcorder", ""), "imported": json.dumps({"spec": spec, "poses": poses})}
    if lens["model"] == "opencv":
        values |= {"count": str(max(len(parameters), 4)), "opencv": (parameters + [0] * 14)[:14]}
    elif lens["model"] == "fisheye":
        values["fisheye"] = (parameters + [0] * 4)[:4]
    elif lens["model"] == "zernike":
        values |= {"zernike": str(parameters)[1:-1], "zernike_constants": str(lens.get("constants", []))[1:-1]}
    if noise := sensor.get("noise"):
        values |= {"has_noise": True, "full_well": noise["fullWell"], "read_noise": noise["read"]}
    for name, value in values.items():
        setattr(own, name, value)

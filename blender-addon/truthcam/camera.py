# SPDX-License-Identifier: GPL-3.0-or-later
"""Blender's camera from a calibration."""

from typing import Any

from mathutils import Quaternion

from .envelope import Message

# Our cameras and lamps look along +Z with Y down; Blender's along -Z with Y up.
HALF_TURN_ABOUT_X = Quaternion((0, 1, 0, 0))


def set_pose(item: Any, pose: Message, looks: bool = False) -> None:
    """A matrix would be split into Euler angles, which lose half their digits near a quarter turn."""
    x, y, z, w = pose["quaternion"]
    item.rotation_mode = "QUATERNION"
    item.rotation_quaternion = Quaternion((w, x, y, z)) @ HALF_TURN_ABOUT_X if looks else (w, x, y, z)
    item.location = pose["position"]


def _assign(owner: Any, **values: float) -> None:
    """Blender clamps a value out of range without a word, which would give a wrong image."""
    for name, value in values.items():
        setattr(owner, name, value)
        if abs(getattr(owner, name) - value) > 1e-6 * abs(value) + 1e-30:
            raise ValueError(f"Blender cannot set {name} to {value:g}")


def set_intrinsics(camera: Any, render: Any, view: Message) -> None:
    """(0, 0) is the centre of the top-left pixel."""
    width, height = view["width"], view["height"]
    fx, fy, cx, cy = view["intrinsics"]
    _assign(render, resolution_x=width, resolution_y=height, resolution_percentage=100)
    _assign(render, pixel_aspect_x=max(1, fy / fx), pixel_aspect_y=max(1, fx / fy))
    camera.sensor_fit = "HORIZONTAL"
    camera.type = "ORTHO" if view["orthographic"] else "PERSP"
    if view["orthographic"]:
        _assign(camera, ortho_scale=width / fx)
    else:
        # No lens is shorter than 1 mm, so a very wide view gets a larger sensor.
        sensor = max(36, 2 * width / fx)
        _assign(camera, sensor_width=sensor, lens=fx * sensor / width)
    _assign(camera, shift_x=((width - 1) / 2 - cx) / width, shift_y=(cy - (height - 1) / 2) * (fx / fy) / width)
    camera.clip_start, camera.clip_end = view["clip"]
    blur = view.get("depthOfField")
    camera.dof.use_dof = blur is not None
    if blur is not None:
        _assign(camera.dof, focus_distance=blur["focus"], aperture_fstop=camera.lens / 1000 / blur["aperture"])

# SPDX-License-Identifier: GPL-3.0-or-later
"""The form of each request that the server may send. A request is checked before any of it reaches Blender."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .envelope import Message, ProtocolError

VERSION = 1
# Blender would cut a larger size down to this without a word.
LONGEST_SIDE = 65536


@dataclass
class Optional:
    form: Any


@dataclass
class Array:
    """A flat array of one of the types, whose length is a multiple of `size`."""

    size: int
    types: tuple[str, ...] = ("float32",)


# A form is a type, a range of whole numbers, a set of allowed words,
# a tuple of forms, a list of one form, a dict of forms, or one of the above.
SIDE = range(1, LONGEST_SIDE + 1)
VEC2, VEC3 = (float, float), (float, float, float)
POSE = {"position": VEC3, "quaternion": (float, float, float, float)}
WRAP = {"repeat", "clamp", "mirror"}
MAP = Optional({"image": int, "transform": (float,) * 6, "wrap": (WRAP, WRAP), "nearest": bool})
PAINT = {"color": VEC3, "map": MAP}
MATERIAL = {
    "base": PAINT,
    "unlit": bool,
    "emission": Optional(PAINT),
    "speckle": Optional({"image": int, "dot": float, "ground": float}),
    "mask": Optional({"alpha": float, "cutoff": float, "map": MAP}),
    "finish": Optional(
        {
            **dict.fromkeys(("metallic", "roughness", "specular", "normalScale", "occlusionStrength"), float),
            "maps": {"metallicRoughness": MAP, "normal": MAP, "occlusion": MAP},
        }
    ),
}
LAMP = {
    "type": {"sun", "point", "spot"},
    "color": VEC3,
    "intensity": float,
    "shadows": bool,
    "pose": POSE,
    "angle": Optional(float),
    "blend": Optional(float),
}
VIEW = {
    "width": SIDE,
    "height": SIDE,
    "intrinsics": (float, float, float, float),
    "orthographic": bool,
    "pose": POSE,
    "clip": VEC2,
}
REQUESTS: dict[str, Message] = {
    "reset": {
        "background": VEC3,
        "ambient": VEC3,
        "lamps": [LAMP],
        "bounces": int,
        "opened": Optional({"keepsWorld": bool}),
    },
    "image": {"image": int, "width": SIDE, "height": SIDE, "pixels": Array(1, ("float32", "uint8"))},
    "mesh": {
        "object": int,
        "name": str,
        "positions": Array(3),
        "triangles": Array(3, ("int32",)),
        "materials": [MATERIAL],
        "materialOfTriangle": Optional(Array(1, ("int32",))),
        "uvs": Optional(Array(6)),
        "speckleUvs": Optional(Array(6)),
        "colors": Optional(Array(12)),
    },
    "shape": {"object": int, "positions": Optional(Array(3)), "normals": Optional(Array(9))},
    "pose": {"poses": [{"object": int, "pose": POSE}]},
    "render": {
        **VIEW,
        "depthOfField": Optional({"aperture": float, "focus": float}),
        "samples": range(1, 2**24 + 1),
        "seed": int,
        "grey": bool,
    },
    "probe": VIEW,
    "open": {"path": str, "scene": Optional(str), "lastFrame": Optional(int)},
    "seek": {"frame": float},
    "exportMeshes": {"frame": Optional(int), "known": Optional([str])},
    "exportMaterial": {"name": str},
    "startWorker": {"port": range(1, 65536), "token": str},
}
REPLY = {
    "type": str,
    "id": int,
    "fraction": Optional(float),
    **dict.fromkeys(("label", "warning", "error"), Optional(str)),
    "value": Optional(dict),
}


def _fits(value: Any, form: Any) -> bool:
    if form is float:
        return type(value) in (int, float) and abs(value) < 1e300 and math.isfinite(value)
    if isinstance(form, type):
        return type(value) is form
    if isinstance(form, range):
        return type(value) is int and value in form
    if isinstance(form, set):
        return isinstance(value, str) and value in form
    if isinstance(form, Array):
        return isinstance(value, np.ndarray) and value.dtype.name in form.types and value.size % form.size == 0
    if isinstance(form, dict):
        return isinstance(value, dict) and value.keys() <= form.keys()
    return isinstance(value, list) and (isinstance(form, list) or len(value) == len(form))


def check(value: Any, form: Any, place: str) -> None:
    if isinstance(form, Optional):
        if value is not None:
            check(value, form.form, place)
        return
    if not _fits(value, form):
        raise ProtocolError(f"{place} is missing or malformed")
    if isinstance(form, dict):
        for key, inner in form.items():
            check(value.get(key), inner, f"{place}.{key}")
    elif isinstance(form, list | tuple):
        for index, item in enumerate(value):
            check(item, form[index % len(form)], f"{place}[{index}]")


def check_request(request: Message) -> None:
    if request["type"] not in REQUESTS:
        raise ProtocolError(f"there is no request {request['type'][:40]!r}")
    check(request, {"type": str, "id": int, **REQUESTS[request["type"]]}, request["type"])
    if request.get("positions") is not None and not np.isfinite(request["positions"]).all():
        raise ProtocolError(f"{request['type']}.positions holds a number that is not finite")

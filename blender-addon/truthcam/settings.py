# SPDX-License-Identifier: GPL-3.0-or-later
"""What the add-on keeps in a .blend file: each camera's calibration, and the scene's choices for a render."""

from typing import Any

import bpy
from bpy.props import (
    BoolProperty,
    EnumProperty,
    FloatProperty,
    FloatVectorProperty,
    IntProperty,
    IntVectorProperty,
    PointerProperty,
    StringProperty,
)

from . import compat

VERSION = 1
PASSES = {
    "depth": "Z in the camera's frame",
    "range": "Distance along the ray",
    "object": "Index of the object",
    "triangle": "Index of the triangle within its object",
    "barycentric": "Place within the triangle",
    "element": "Index of the polygon within its object",
    "position": "Point in the world",
    "normal": "Geometric normal in the world",
    "uv": "Texture coordinates",
    "mesh": "Each object's triangles, and its vertices in every frame",
    "flow": "Motion into the next frame, in pixels",
    "track": "Motion since the first frame, in pixels",
    "displacement": "Motion since the first frame, in the world",
    "strain": "Surface strain since the first frame",
    "match": "The pixel at which each other camera sees the point",
    "nodes": "The pixel of each vertex",
    "features": "The pixel of each corner or dot of a target",
}
OPENCV_NAMES = ("k1", "k2", "p1", "p2", "k3", "k4", "k5", "k6", "s1", "s2", "s3", "s4", "tauX", "tauY")

# The server's, once it has been asked.
presets: dict[str, list[str]] = {"camcorders": [], "sensors": []}


def _stamp(self: Any, _context: Any) -> None:
    self.version = max(self.version, VERSION)


def _show(self: Any, context: Any) -> None:
    from .calibration import show_in_viewport

    _stamp(self, context)
    show_in_viewport(self.id_data)


def _start_from_lens(self: Any, context: Any) -> None:
    from .calibration import adopt_lens

    if self.is_calibrated and not self.is_property_set("fx"):
        adopt_lens(self.id_data, context.scene.render)
    _show(self, context)


def _kept(kind: Any, name: str, description: str, update: Any = _stamp, **more: Any) -> Any:
    """A property that cannot be animated, and marks its group with the version when it is set."""
    return kind(name=name, description=description, update=update, **{"options": set(), **more})


def _pixels(name: str, description: str, **more: Any) -> Any:
    return _kept(FloatProperty, name, description, _show, precision=3, step=100, **more)


def _group(name: str, **fields: Any) -> Any:
    return type(name, (bpy.types.PropertyGroup,), {"__annotations__": fields})


CameraSettings = _group(
    "TruthcamCamera",
    version=IntProperty(options={"HIDDEN"}),
    order=IntProperty(options={"HIDDEN"}),
    # JSON of the calibration as it was imported: its digits beyond float32, and the keys that have no field here.
    imported=StringProperty(options={"HIDDEN"}),
    enabled=_kept(BoolProperty, "Render", "Render this camera with truthcam", default=True),
    is_calibrated=_kept(
        BoolProperty,
        "Own Intrinsics",
        "Give the size and intrinsics in pixels, in place of Blender's lens and resolution",
        _start_from_lens,
    ),
    size=_kept(
        IntVectorProperty, "Size", "Width and height in pixels", _show, size=2, min=1, max=32768, default=(1280, 960)
    ),
    fx=_pixels("fx", "Focal length in pixel widths", min=1e-6, default=1000),
    fy=_pixels("fy", "Focal length in pixel heights", min=1e-6, default=1000),
    cx=_pixels("cx", "Column of the principal point. The centre of the first pixel is 0"),
    cy=_pixels("cy", "Row of the principal point, counted from the top"),
    skew=_pixels("Skew", "Columns by which the image shears for each unit of normalised y"),
    model=_kept(
        EnumProperty,
        "Model",
        "How the lens distorts",
        items=[
            ("none", "None", "An ideal pinhole"),
            ("opencv", "OpenCV", "Radial, tangential, prism and tilt"),
            ("fisheye", "Fisheye", "OpenCV's fisheye model"),
            ("zernike", "Zernike", "Zernike polynomials, as pycvcam has them"),
        ],
    ),
    count=_kept(
        EnumProperty,
        "Parameters",
        "How many of OpenCV's parameters are used",
        items=[(str(n), str(n), f"Up to {OPENCV_NAMES[n - 1]}") for n in (4, 5, 8, 12, 14)],
        default="5",
    ),
    opencv=_kept(
        FloatVectorProperty, "OpenCV", "A distortion parameter, in OpenCV's order", size=14, precision=5, step=1
    ),
    fisheye=_kept(FloatVectorProperty, "Fisheye", "A coefficient of the fisheye's angle", size=4, precision=5, step=1),
    zernike=_kept(StringProperty, "Parameters", "The coefficients, with commas between them"),
    zernike_constants=_kept(StringProperty, "Constants", "The domain's radii and centre, with commas between them"),
    sensor_preset=_kept(
        StringProperty,
        "Preset",
        "A typical sensor, in place of the settings below",
        search=lambda _self, _context, _text: presets["sensors"],
    ),
    color=_kept(
        EnumProperty,
        "Color",
        "What the sensor records",
        items=[("rgb", "RGB", "Three channels"), ("mono", "Mono", "Rec. 709 luminance")],
    ),
    bits=_kept(IntProperty, "Bits", "Bits of each stored value", min=1, max=16, default=8),
    encoding=_kept(
        EnumProperty,
        "Encoding",
        "How radiance is stored",
        items=[("srgb", "sRGB", "As in photographs"), ("linear", "Linear", "As in machine vision")],
    ),
    has_noise=_kept(BoolProperty, "Noise", "Add shot noise and read noise"),
    full_well=_kept(
        FloatProperty, "Full Well", "Electrons at full scale", min=1, max=1e9, default=10000, precision=0, step=10000
    ),
    read_noise=_kept(FloatProperty, "Read Noise", "Electrons RMS", min=0, default=3),
    exposure=_kept(FloatProperty, "Exposure (ms)", "How long each row is exposed", min=0),
    readout=_kept(FloatProperty, "Readout (ms)", "How long a rolling shutter takes to pass every row", min=0),
    camcorder=_kept(
        StringProperty,
        "Camcorder",
        "Also film the images from a screen: a preset, or the path of a scenario",
        search=lambda _self, _context, _text: presets["camcorders"],
    ),
)

SceneSettings = _group(
    "TruthcamScene",
    version=IntProperty(options={"HIDDEN"}),
    engine=_kept(
        EnumProperty,
        "Renderer",
        "What makes the images. Truth is the same with both",
        items=[
            ("blender", "Cycles", "The file's own materials and lights"),
            ("builtin", "Built-in", "Quick and exact, with plain colours, image textures and direct light"),
        ],
    ),
    samples=_kept(IntProperty, "Samples", "Samples for each pixel", min=1, max=65536, default=16),
    seed=_kept(IntProperty, "Seed", "Chooses the sensor's noise and the samples"),
    passes=_kept(
        EnumProperty,
        "Passes",
        "The truth to write",
        items=[(name, name.upper() if name == "uv" else name.title(), text) for name, text in PASSES.items()],
        options={"ENUM_FLAG"},
        default={"depth", "object", "triangle", "barycentric"},
    ),
    is_double=_kept(BoolProperty, "Double Precision", "Write truth as float64"),
    frames=_kept(
        EnumProperty,
        "Frames",
        "Which frames to render",
        items=[
            ("CURRENT", "Current", "The current frame alone"),
            ("SCENE", "Scene", "The scene's frame range"),
            ("RANGE", "Range", "A range of its own"),
        ],
    ),
    first_frame=_kept(IntProperty, "First", "The first frame to render", default=1),
    last_frame=_kept(IntProperty, "Last", "The last frame to render", default=10),
    folder=_kept(
        StringProperty,
        "Folder",
        "Where the images, truth and report go",
        subtype="DIR_PATH",
        default="//truthcam",
        options=compat.RELATIVE_PATH_OPTIONS,
    ),
    overwrite=_kept(
        BoolProperty,
        "Overwrite",
        "Replace an earlier truthcam render in the folder. Other files are never touched",
        default=True,
    ),
)


def check_version(group: Any) -> None:
    if group.version > VERSION:
        raise ValueError(
            f'the truthcam settings of "{group.id_data.name}" have version {group.version}, '
            f"but this add-on reads version {VERSION}. Update truthcam and its add-on"
        )


def register() -> None:
    for owner, group in ((bpy.types.Camera, CameraSettings), (bpy.types.Scene, SceneSettings)):
        bpy.utils.register_class(group)
        owner.truthcam = PointerProperty(type=group)


def unregister() -> None:
    for owner, group in ((bpy.types.Camera, CameraSettings), (bpy.types.Scene, SceneSettings)):
        del owner.truthcam
        bpy.utils.unregister_class(group)

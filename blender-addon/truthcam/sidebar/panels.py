# SPDX-License-Identifier: GPL-3.0-or-later
"""The panels of the sidebar's truthcam tab."""

import textwrap
from typing import Any

import bpy

from .. import calibration, compat, settings
from .render_operators import chosen_camera

MOST_WARNINGS = 4


def _paragraph(layout: Any, context: Any, text: str, icon: str) -> None:
    """A label does not wrap."""
    letters = max(int(context.region.width / context.preferences.system.ui_scale / 6.2) - 11, 12)
    column = layout.column(align=True)
    column.scale_y = 0.8
    for number, line in enumerate(textwrap.wrap(text, letters)):
        column.label(text=line, icon="BLANK1" if number else icon, translate=False)


def _fields(layout: Any, owner: Any, *names: str) -> Any:
    layout.use_property_split, layout.use_property_decorate = True, False
    column = layout.column(align=True)
    for name in names:
        column.prop(owner, name)
    return column


class Panel(bpy.types.Panel):  # type: ignore[misc]
    bl_space_type = "VIEW_3D"
    bl_region_type = "UI"
    bl_category = "truthcam"


class Main(Panel):
    bl_idname = "TRUTHCAM_PT_main"
    bl_label = "truthcam"

    def draw(self, context: Any) -> None:
        layout, state = self.layout, context.window_manager.truthcam
        if state.is_connected:
            row = layout.row()
            row.label(text=state.connection, icon="LINKED")
            row.operator("truthcam.disconnect", text="", icon="X")
        else:
            _paragraph(layout, context, state.connection, "UNLINKED")
            layout.operator("truthcam.connect")
        column = layout.column(align=True)
        column.operator("truthcam.import_calibration", icon="IMPORT")
        column.operator("truthcam.import_result", icon="MOD_SIMPLEDEFORM")
        row = column.row(align=True)
        row.operator("truthcam.add_stereo_rig", text="Rig")
        row.operator("truthcam.add_target", text="Target")
        row.operator("truthcam.add_speckle", text="Speckle")


class Camera(Panel):
    bl_idname = "TRUTHCAM_PT_camera"
    bl_label = "Camera"

    def draw(self, context: Any) -> None:
        layout, item = self.layout, chosen_camera(context)
        if item is None:
            layout.label(text="Select a camera")
            return
        own = item.data.truthcam
        if own.version > settings.VERSION:
            _paragraph(layout, context, "A newer truthcam saved this camera. Update the add-on.", "ERROR")
            return
        row = layout.row()
        row.label(text=item.name, icon="CAMERA_DATA", translate=False)
        row.prop(own, "enabled")
        _fields(layout, own, "is_calibrated")
        if own.is_calibrated:
            _fields(layout, own, "size")
            _fields(layout, own, *calibration.INTRINSICS)
            return
        frame = calibration.frame_of(context.scene.render)
        text = "{} x {}, fx {fx:.2f}, fy {fy:.2f}, cx {cx:.2f}, cy {cy:.2f}"
        _paragraph(layout, context, text.format(*frame[:2], **calibration.lens_intrinsics(item.data, frame)), "INFO")


class CameraPart(Panel):
    bl_parent_id = Camera.bl_idname

    @classmethod
    def poll(cls, context: Any) -> bool:
        item = chosen_camera(context)
        return item is not None and item.data.truthcam.version <= settings.VERSION


class Lens(CameraPart):
    bl_idname = "TRUTHCAM_PT_lens"
    bl_label = "Lens"

    def draw(self, context: Any) -> None:
        own = chosen_camera(context).data.truthcam
        _fields(
            self.layout,
            own,
            "model",
            *{"opencv": ["count"], "zernike": ["zernike", "zernike_constants"]}.get(own.model, []),
        )
        names = {"opencv": settings.OPENCV_NAMES[: int(own.count)], "fisheye": ("k1", "k2", "k3", "k4")}
        column = self.layout.column(align=True)
        for index, name in enumerate(names.get(own.model, ())):
            column.prop(own, own.model, index=index, text=name)


class Sensor(CameraPart):
    bl_idname = "TRUTHCAM_PT_sensor"
    bl_label = "Sensor"
    bl_options = {"DEFAULT_CLOSED"}

    def draw(self, context: Any) -> None:
        layout, own = self.layout, chosen_camera(context).data.truthcam
        _fields(layout, own, "sensor_preset")
        noise = ("full_well", "read_noise") if own.has_noise else ()
        _fields(layout, own, "color", "bits", "encoding", "has_noise", *noise).enabled = not own.sensor_preset
        _fields(layout, own, "exposure", "readout")
        _fields(layout, own, "camcorder")


class Output(Panel):
    bl_idname = "TRUTHCAM_PT_output"
    bl_label = "Render"

    def draw(self, context: Any) -> None:
        layout, own, state = self.layout, context.scene.truthcam, context.window_manager.truthcam
        row = layout.row(align=True)
        row.scale_y = 1.3
        if state.is_busy:
            compat.draw_progress(row, state)
            row.operator("truthcam.cancel", text="", icon="CANCEL")
        else:
            row.operator("truthcam.render", icon="RENDER_ANIMATION")
            row.operator("truthcam.preview", icon="IMAGE_DATA")
        _paragraph(layout, context, state.status, "CANCEL" if state.has_failed else "INFO")
        for warning in state.warnings.splitlines()[:MOST_WARNINGS]:
            _paragraph(layout, context, warning, "ERROR")
        layout.operator("truthcam.open_report", icon="URL")
        _fields(layout, own, "engine", "samples", "seed")
        _fields(layout, own, "frames", *(("first_frame", "last_frame") if own.frames == "RANGE" else ()))
        _fields(layout, own, "folder", "overwrite")
        row = layout.row(align=True)
        row.operator("truthcam.export_calibration", text="Calibration", icon="EXPORT")
        row.operator("truthcam.export_scene", text="Scene File", icon="EXPORT")


class Passes(Panel):
    bl_idname = "TRUTHCAM_PT_passes"
    bl_parent_id = Output.bl_idname
    bl_label = "Passes"

    def draw(self, context: Any) -> None:
        own = context.scene.truthcam
        self.layout.grid_flow(columns=2, even_columns=True, row_major=True, align=True).prop(own, "passes")
        self.layout.prop(own, "is_double")


CLASSES = (Main, Camera, Lens, Sensor, Output, Passes)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The panels of the sidebar's truthcam tab."""

from typing import Any

import bpy

from .. import calibration, compat, settings
from . import base, jobs, link, result
from .render_operators import chosen_camera
from .text import paragraph


def _warnings(layout: Any, context: Any, warnings: list[str], of_import: bool = False) -> None:
    if not warnings:
        return
    box, state = layout.box(), context.window_manager.truthcam
    row, title = box.row(), "1 warning" if len(warnings) == 1 else f"{len(warnings)} warnings"
    row.prop(
        state, "shows_warnings", text=title, icon="TRIA_DOWN" if state.shows_warnings else "TRIA_RIGHT", emboss=False
    )
    row.operator("truthcam.copy_warnings", text="", icon="COPYDOWN", emboss=False).of_import = of_import
    for warning in warnings if state.shows_warnings else ():
        paragraph(box, context, warning, "ERROR")


def _verdict(layout: Any, context: Any, shown: result.Result) -> None:
    column = layout.column()
    column.alert = bool(shown.untrusted)
    paragraph(column, context, shown.verdict, "ERROR" if shown.untrusted else "CHECKMARK")
    if shown.untrusted:
        layout.operator("truthcam.show_result", text="Show Untrusted Pixels", icon="HIDE_OFF").layer = "trusted"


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
        if state.is_connected or link.is_connecting():
            row = layout.row()
            if link.is_connecting() or link.is_working():
                row.label(text="Working" if state.is_connected else state.connection, icon="TIME")
            else:
                row.label(text=state.connection, icon="LINKED")
            row.operator("truthcam.disconnect", text="", icon="X")
        else:
            paragraph(layout, context, state.connection, "UNLINKED")
            layout.operator("truthcam.connect")
        column = layout.column(align=True)
        column.operator("truthcam.import_calibration", icon="IMPORT")
        column.operator("truthcam.import_result", icon="MOD_SIMPLEDEFORM")
        row = column.row(align=True)
        row.operator("truthcam.add_stereo_rig", text="Rig")
        row.operator("truthcam.add_target", text="Target")
        row.operator("truthcam.add_speckle", text="Speckle")
        _warnings(layout, context, base.import_warnings, of_import=True)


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
            paragraph(layout, context, "A newer truthcam saved this camera. Update the add-on.", "ERROR")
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
        paragraph(layout, context, text.format(*frame[:2], **calibration.lens_intrinsics(item.data, frame)), "INFO")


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
        paragraph(layout, context, state.status, "CANCEL" if state.has_failed else "INFO")
        if result.latest:
            _verdict(layout, context, result.latest)
        _warnings(layout, context, jobs.latest.warnings if jobs.latest else [])
        column = layout.column(align=True)
        column.operator("truthcam.show_result", icon="IMAGE")
        column.operator("truthcam.open_report", icon="URL")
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

# SPDX-License-Identifier: GPL-3.0-or-later
"""Operators that connect, render and export."""

import contextlib
import json
import os
import tempfile
import time
from pathlib import Path
from typing import Any

import bpy
from bpy.props import BoolProperty, EnumProperty, FloatProperty

from ..envelope import Message
from . import base, jobs, link, preview, result
from .link import Refusal
from .scene_file import describe_scene, to_yaml

FORMATS = {
    "truthcam": "truthcam",
    "opencv": "OpenCV",
    "ros": "ROS",
    "kalibr": "Kalibr",
    "colmap": "COLMAP",
    "nerfstudio": "nerfstudio",
    "ivt": "IVT",
    "pycvcam": "pycvcam",
}


def chosen_camera(context: Any) -> Any:
    """The selected camera, or else the scene's."""
    return next((item for item in (context.object, context.scene.camera) if item and item.type == "CAMERA"), None)


def _absolute(path: str) -> str:
    if not path or (path.startswith("//") and not bpy.data.filepath):
        raise Refusal("Choose a full path, or save the .blend file so that one can be relative to it")
    return os.path.abspath(os.path.expanduser(str(bpy.path.abspath(path))))


_unsaved_folder = ""


def forget_unsaved_folder() -> None:
    global _unsaved_folder
    _unsaved_folder = ""


def _output_folder(scene: Any) -> str:
    """A file that was never saved has no folder for `//` to mean, so it gets one that outlives Blender."""
    global _unsaved_folder
    chosen = scene.truthcam.folder
    if bpy.data.filepath or not chosen.startswith("//"):
        return _absolute(chosen)
    if not os.path.isdir(_unsaved_folder):
        _unsaved_folder = tempfile.mkdtemp(prefix="truthcam-unsaved-")
    return os.path.join(_unsaved_folder, *(part for part in Path(chosen.lstrip("/\\")).parts if part != ".."))


def _outcome(operator: Any, job: jobs.Job) -> set[str]:
    for warning in job.warnings:
        operator.report({"WARNING"}, warning)
    operator.report({"ERROR" if job.has_failed else "INFO"}, job.message)
    return {"CANCELLED" if job.has_failed or job.is_cancelled else "FINISHED"}


class Connect(base.ServerOperator):
    """Connect to a running truthcam server, or start one"""

    bl_idname = "truthcam.connect"
    bl_label = "Connect"

    def run(self, _context: Any) -> None:
        link.connect()


class Disconnect(base.Operator):
    """Close the connection, and stop the server if it was started from here"""

    bl_idname = "truthcam.disconnect"
    bl_label = "Disconnect"

    def run(self, _context: Any) -> None:
        link.disconnect()
        jobs.step()
        link.stop_own_server()


class JobOperator(base.ModalOperator):
    """From a button it returns at once and reports later; from a script it waits, unless told not to."""

    __annotations__ = {
        "wait": BoolProperty(
            name="Wait", description="Return only when the work is done", default=True, options={"HIDDEN", "SKIP_SAVE"}
        )
    }

    def start(self, context: Any) -> jobs.Job:
        raise NotImplementedError

    @classmethod
    def poll(cls, _context: Any) -> bool:
        cls.poll_message_set("truthcam is busy")
        return not jobs.is_busy()

    def run(self, context: Any) -> set[str] | None:
        self._job = self.start(context)
        if not self.wait and not self._job.has_ended:
            return None
        while not self._job.has_ended:
            jobs.step()
        return _outcome(self, self._job)

    def invoke(self, context: Any, _event: Any) -> set[str]:
        self.wait = False
        if self.execute(context) != {"FINISHED"}:
            return {"CANCELLED"}
        return self.start_waiting(context)

    def modal(self, context: Any, _event: Any) -> set[str]:
        if not self._job.has_ended:
            return {"PASS_THROUGH"}
        self.cancel(context)
        return _outcome(self, self._job) | {"PASS_THROUGH"}


class Render(JobOperator):
    """Render the images and truth of every camera into the folder"""

    bl_idname = "truthcam.render"
    bl_label = "Render"

    def start(self, context: Any) -> jobs.Job:
        own = context.scene.truthcam
        scene, folder = describe_scene(context.scene), _output_folder(context.scene)

        def finish(answer: Message) -> str:
            # An older server describes none.
            if "result" in answer:
                result.adopt(folder, answer["result"])
            return f"Rendered into {folder}"

        job = jobs.start("render", scene, {"out": folder, "overwrite": own.overwrite}, finish)
        result.forget()
        job.own_warnings += jobs.color_warnings()
        if own.folder.startswith("//") and not bpy.data.filepath:
            job.own_warnings.append(
                "The .blend file is not saved, so the render goes to a temporary folder. "
                "To keep renders, save the file or choose a folder."
            )
        return job


class Preview(JobOperator):
    """Show the current frame in the image editor, as the selected camera records it through its lens and sensor"""

    bl_idname = "truthcam.preview"
    bl_label = "Preview"

    def start(self, context: Any) -> jobs.Job:
        scene, camera = describe_scene(context.scene), chosen_camera(context)
        if camera is None:
            raise Refusal("Select a camera")
        name, frame = camera.name, context.scene.frame_current
        scene["blend"] = {"scene": context.scene.name, "start": frame, "cameras": [name]}
        scene |= {"frames": 1, "outputs": {"truth": []}}

        def finish(answer: Message) -> str:
            preview.show(answer)
            return f"Previewed {name}"

        job = jobs.start("preview", scene, {}, finish)
        job.own_warnings += jobs.color_warnings()
        return job


class ExportCalibration(JobOperator):
    """Write the cameras as a calibration file, with their poses in the chosen frames"""

    bl_idname = "truthcam.export_calibration"
    bl_label = "Export Calibration"
    __annotations__ = {
        **base.file_fields("*.json;*.yml;*.yaml;*.xml;*.txt", "cameras.json"),
        "format": EnumProperty(name="Format", items=[(key, label, "") for key, label in FORMATS.items()]),
        "fit": BoolProperty(
            name="Fit", description="Where the format cannot hold the cameras, write the nearest that it can"
        ),
        "check_existing": BoolProperty(default=True, options={"HIDDEN"}),
    }
    invoke = base.browse

    def start(self, context: Any) -> jobs.Job:
        arguments = {"path": _absolute(self.filepath), "format": self.format, "fit": self.fit}
        return jobs.start(
            "writeCalibration", describe_scene(context.scene), arguments, lambda answer: f"Wrote {answer['paths'][0]}"
        )


class Cancel(base.Operator):
    """Stop the work. Frames that are finished stay in the folder"""

    bl_idname = "truthcam.cancel"
    bl_label = "Cancel"

    @classmethod
    def poll(cls, _context: Any) -> bool:
        return jobs.is_busy()

    def run(self, _context: Any) -> None:
        if jobs.latest:
            jobs.latest.cancel()


class Wait(base.Operator):
    """For scripts: carry on work that was started with wait=False, until it ends or the time is up"""

    bl_idname = "truthcam.wait"
    bl_label = "Wait for truthcam"
    bl_options = {"INTERNAL"}
    __annotations__ = {"seconds": FloatProperty(name="Seconds", min=0, default=1e9, options={"SKIP_SAVE"})}

    def run(self, _context: Any) -> set[str] | None:
        deadline = time.monotonic() + self.seconds
        while jobs.is_busy() and time.monotonic() < deadline:
            jobs.step()
        return _outcome(self, jobs.latest) if jobs.latest and jobs.latest.has_ended else None


class OpenReport(base.Operator):
    """Open the report of the render in the folder, in a web browser"""

    bl_idname = "truthcam.open_report"
    bl_label = "Open Report"

    def run(self, context: Any) -> None:
        report = Path(_output_folder(context.scene), "report.html")
        if not report.is_file() and result.latest:
            report = Path(result.latest.folder, "report.html")
        if not report.is_file():
            raise Refusal(f"{report.parent} holds no finished render")
        bpy.ops.wm.url_open(url=report.as_uri())


class ExportScene(base.Operator):
    """Write a scene file that renders this .blend file with these settings, for the command line and for batches"""

    bl_idname = "truthcam.export_scene"
    bl_label = "Export Scene File"
    __annotations__ = {
        **base.file_fields("*.yaml;*.yml;*.json", "scene.yaml"),
        "check_existing": BoolProperty(default=True, options={"HIDDEN"}),
    }
    invoke = base.browse

    def run(self, context: Any) -> None:
        blend = bpy.data.filepath
        if not blend:
            raise Refusal("Save the .blend file first: the scene file names it")
        path, scene = Path(_absolute(self.filepath)), describe_scene(context.scene)
        if path.suffix.lower() not in (".yaml", ".yml", ".json"):
            raise Refusal("End the name in .yaml or .json")
        # On Windows there is no relative path to another drive.
        with contextlib.suppress(ValueError):
            blend = Path(os.path.relpath(blend, path.parent)).as_posix()
        scene["blend"] = {"file": blend, **scene["blend"]}
        draft = path.with_name(f".{path.name}.tmp")
        try:
            draft.write_text(json.dumps(scene, indent=2) if path.suffix.lower() == ".json" else to_yaml(scene), "utf-8")
            draft.replace(path)
        except OSError as error:
            raise Refusal(f"Cannot write {path}: {error.strerror}") from error
        # Without a window, a file always counts as changed.
        if bpy.data.is_dirty and not bpy.app.background:
            self.report({"WARNING"}, "The scene file reads the saved .blend file. Save your changes")


class CopyWarnings(base.Operator):
    """Copy the warnings to the clipboard"""

    bl_idname = "truthcam.copy_warnings"
    bl_label = "Copy Warnings"
    bl_options = {"INTERNAL"}
    __annotations__ = {"of_import": BoolProperty(options={"HIDDEN", "SKIP_SAVE"})}

    def run(self, context: Any) -> None:
        state = context.window_manager.truthcam
        context.window_manager.clipboard = state.import_warnings if self.of_import else state.warnings


CLASSES = (CopyWarnings, Connect, Disconnect, Render, Preview, ExportCalibration, Cancel, Wait, OpenReport, ExportScene)

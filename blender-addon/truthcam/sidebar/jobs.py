# SPDX-License-Identifier: GPL-3.0-or-later
"""Work on the whole scene. It is done on a saved copy, by a second Blender without a window, while this one goes on."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from typing import Any

import bpy

from ..calibration import HOME_OF_COPY
from ..envelope import Message
from . import link
from .link import Refusal

POLL_SECONDS = 0.1


def _save_copy(path: str) -> None:
    was_changed = bpy.data.is_dirty
    try:
        bpy.ops.wm.save_as_mainfile(filepath=path, copy=True, compress=False, relative_remap=True)
    except RuntimeError as error:
        raise Refusal(f"A copy of the file could not be saved: {error}") from error
    pauses = [POLL_SECONDS]

    def mark_changed() -> float | None:
        """Some versions count the file itself as saved a moment later, and would then quit without asking."""
        if pauses:
            return pauses.pop()
        if not bpy.data.is_dirty:
            with bpy.context.temp_override(window=bpy.context.window_manager.windows[0]):
                bpy.ops.ed.undo_push(message="truthcam")
        return None

    if was_changed and not bpy.app.background:
        bpy.app.timers.register(mark_changed)


class Job:
    """`finish` takes the server's answer, and returns what to tell the user."""

    def __init__(self, name: str, scene: Message, arguments: Message, finish: Callable[[Message], str]) -> None:
        self._session = link.connect()
        self.message = ""
        self.has_failed = self.is_cancelled = self.has_ended = False
        self._finish = finish
        self._worker: subprocess.Popen[bytes] | None = None
        self._folder = tempfile.TemporaryDirectory(prefix="truthcam-", ignore_cleanup_errors=True)
        self._log = os.path.join(self._folder.name, "log")
        self._copy = os.path.join(self._folder.name, "scene.blend")
        _save_copy(self._copy)
        scene = {**scene, "blend": {**scene["blend"], "file": self._copy}}
        self._session.start_worker = self._start_worker
        self.call = self._session.client.call(
            name, {"scene": scene, "folder": bpy.path.abspath("//") or ".", **arguments}
        )
        unsaved = [
            image.name for image in bpy.data.images if image.is_dirty and image.users and "truthcam" not in image
        ]
        if unsaved:
            self.call.warnings.append(f"Unsaved changes to images are not rendered: {', '.join(unsaved)}")

    def cancel(self) -> None:
        self.is_cancelled = True
        self._session.client.abort(self.call)

    def poll(self) -> None:
        if self.has_ended:
            return
        if not self.call.is_done:
            if self._worker and self._worker.poll() and not self.has_failed:
                with open(self._log, "rb") as log:
                    self.has_failed, self.message = True, f"The rendering Blender ended. {link.last_words(log)}"
                self._session.client.abort(self.call)
            return
        self.release()
        self.call.warnings[:] = map(self._worded, self.call.warnings)
        if self.call.value is not None:
            self.has_failed = self.is_cancelled = False
            self.message = self._finish(self.call.value)
        elif self.is_cancelled:
            self.has_failed, self.message = False, "Cancelled"
        else:
            self.has_failed, self.message = True, self.message or self._worded(self.call.error or "")

    def release(self) -> None:
        self.has_ended = True
        self._session.start_worker = None
        if self._worker:
            self._worker.kill()
            self._worker.wait()
        self._folder.cleanup()

    def _worded(self, text: str) -> str:
        """The server speaks of a scene file and a command line, which this user has not seen."""
        for theirs, ours in (
            (f"{self._copy}: ", ""),
            ("scene: ", ""),
            ("blend: ", ""),
            ("--overwrite", "Overwrite"),
            ("--fit", "Fit"),
            ("--renderer blender", "Cycles"),
            ("Finished frames are kept: run the same command to go on.", ""),
        ):
            text = text.replace(theirs, ours)
        return text

    def _start_worker(self, port: int, token: str) -> None:
        script = str(link.ADDON_FOLDER / "headless.py")
        program = bpy.app.binary_path
        flags = ["--background", "--factory-startup", "--disable-autoexec", "-noaudio", "--python-exit-code", "1"]
        # With the bpy module there is no Blender program.
        command = [program, *flags, "--python", script] if program else [sys.executable, "-I", script]
        environment = {**os.environ, "TRUTHCAM_BRIDGE_PORT": str(port), "TRUTHCAM_BRIDGE_TOKEN": token}
        environment[HOME_OF_COPY] = bpy.path.abspath("//")
        environment |= dict.fromkeys(("TMPDIR", "TEMP", "TMP"), self._folder.name)
        with open(self._log, "wb") as log:
            self._worker = subprocess.Popen(
                command, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log, creationflags=link.NO_WINDOW
            )


latest: Job | None = None


def is_busy() -> bool:
    return latest is not None and not latest.has_ended


def _watch() -> float | None:
    if latest is not None:
        latest.poll()
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            for region in area.regions:
                if area.type == "VIEW_3D" and region.type == "UI":
                    region.tag_redraw()
    return POLL_SECONDS if is_busy() else None


def start(name: str, scene: Message, arguments: Message, finish: Callable[[Any], str]) -> Job:
    global latest
    latest = Job(name, scene, arguments, finish)
    if not bpy.app.timers.is_registered(_watch):
        bpy.app.timers.register(_watch, persistent=True)
    return latest


def step() -> None:
    """For code that waits without returning to Blender, whose timers then stand still."""
    link.pump()
    if latest is not None:
        latest.poll()


def abandon() -> None:
    if latest is not None:
        latest.release()

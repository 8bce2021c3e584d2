# SPDX-License-Identifier: GPL-3.0-or-later
"""Work on the whole scene. It is done on a saved copy, by a second Blender without a window, while this one goes on."""

import os
import subprocess
import sys
import tempfile
from collections.abc import Callable
from typing import Any

import bpy

from .. import session
from ..calibration import HOME_OF_COPY
from ..client import Call
from ..envelope import Message
from . import link, snapshot

# Another colour configuration would change what linear RGB means, so the second Blender runs without them.
COLOR_VARIABLES = ("BLENDER_OCIO", "OCIO", "OCIO_INACTIVE_COLORSPACES", "OCIO_ACTIVE_DISPLAYS", "OCIO_ACTIVE_VIEWS")


def color_warnings() -> list[str]:
    name = next((name for name in COLOR_VARIABLES[:2] if os.environ.get(name)), None)
    if name is None:
        return []
    return [
        f"{name} is set to {os.environ[name]}, but truthcam renders with Blender's own colour configuration. "
        "Colours may differ from the viewport's, and an image in a colour space that it lacks gets its file type's "
        "default. Truth is unaffected."
    ]


class Job:
    """It waits for a connection by itself. `finish` takes the server's answer, and returns what to tell the user."""

    def __init__(self, name: str, scene: Message, arguments: Message, finish: Callable[[Message], str]) -> None:
        link.start_connecting()
        self.message = ""
        self.has_failed = self.is_cancelled = self.has_ended = False
        self.call = Call(0, label="Connecting")
        self._finish = finish
        self._session: session.Session | None = None
        self._worker: subprocess.Popen[bytes] | None = None
        self._folder = tempfile.TemporaryDirectory(prefix="truthcam-", ignore_cleanup_errors=True)
        self._log = os.path.join(self._folder.name, "log")
        self._copy = os.path.join(self._folder.name, "scene.blend")
        self._home = bpy.path.abspath("//")
        self.own_warnings = snapshot.save_copy(self._copy)
        scene = {**scene, "blend": {**scene["blend"], "file": self._copy}}
        self._request = (name, {"scene": scene, "folder": self._home or ".", **arguments})
        self.poll()

    @property
    def warnings(self) -> list[str]:
        return [*self.own_warnings, *map(self._worded, self.call.warnings)]

    def cancel(self) -> None:
        self.is_cancelled = True
        if self._session:
            self._session.client.abort(self.call)
        else:
            self.call.error = "Cancelled"

    def poll(self) -> None:
        if self.has_ended:
            return
        if not (self._session or self.call.is_done or link.is_connecting()):
            self._send()
        if not self.call.is_done:
            if self._session and self._worker and self._worker.poll() and not self.has_failed:
                with open(self._log, "rb") as log:
                    self.has_failed, self.message = True, f"The rendering Blender ended. {link.last_words(log)}"
                self._session.client.abort(self.call)
            return
        self.release()
        if self.call.value is not None:
            self.has_failed = self.is_cancelled = False
            self.message = self._finish(self.call.value)
        elif self.is_cancelled:
            self.has_failed, self.message = False, "Cancelled"
        else:
            self.has_failed, self.message = True, self.message or self._worded(self.call.error or "")

    def _send(self) -> None:
        if session.current is None:
            self.call.error = link.status()
            return
        self._session = session.current
        self._session.start_worker = self._start_worker
        self.call = self._session.client.call(*self._request)

    def release(self) -> None:
        self.has_ended = True
        if self._session:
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
        environment = {name: value for name, value in os.environ.items() if name not in COLOR_VARIABLES}
        environment |= {"TRUTHCAM_BRIDGE_PORT": str(port), "TRUTHCAM_BRIDGE_TOKEN": token, HOME_OF_COPY: self._home}
        environment |= dict.fromkeys(("TMPDIR", "TEMP", "TMP"), self._folder.name)
        with open(self._log, "wb") as log:
            self._worker = subprocess.Popen(
                command, env=environment, stdin=subprocess.DEVNULL, stdout=log, stderr=log, creationflags=link.NO_WINDOW
            )


latest: Job | None = None
_drawn: object = None


def is_busy() -> bool:
    return latest is not None and not latest.has_ended


def _watch() -> float | None:
    global _drawn
    if latest is not None:
        latest.poll()
        call = latest.call
        shown = (latest, latest.has_ended, latest.is_cancelled, call.label, call.fraction, len(call.warnings))
        # Where drawing is slow, as over a remote desktop, drawing at every turn would leave no time for the user.
        if shown != _drawn:
            _drawn = shown
            link.redraw()
    return link.POLL_SECONDS if is_busy() else None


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

# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds or starts `truthcam serve`, and makes calls of it."""

import contextlib
import json
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Collection, Generator
from pathlib import Path
from typing import IO

import bpy
from bpy.props import StringProperty

from .. import compat, session, settings
from ..client import Call
from ..envelope import Message
from ..websocket import ConnectionClosed
from . import servers

ADDON_NAME = __name__.rsplit(".", 2)[0]
ADDON_FOLDER = Path(__file__).parent.parent
GREETING_SECONDS, START_SECONDS = 5, 60
POLL_SECONDS = 0.1
NO_WINDOW = servers.NO_WINDOW

_own_server: subprocess.Popen[bytes] | None = None
# Connecting is done in steps that never wait, so that a timer can take them while the interface goes on.
_attempt: Generator[None, None, None] | None = None
_failure = ""


class Refusal(Exception):
    """Why something cannot be done, in words for the user."""


class Preferences(bpy.types.AddonPreferences):  # type: ignore[misc]
    bl_idname = ADDON_NAME
    __annotations__ = {
        "program": StringProperty(
            name="truthcam Program",
            description="Leave empty for the truthcam that made this add-on, or the one on the PATH",
            subtype="FILE_PATH",
        )
    }

    def draw(self, _context: object) -> None:
        self.layout.prop(self, "program")


def _server_command() -> list[str]:
    addon = bpy.context.preferences.addons.get(ADDON_NAME)
    if addon and addon.preferences.program:
        return [bpy.path.abspath(addon.preferences.program)]
    with contextlib.suppress(OSError, ValueError):
        command: list[str] = json.loads((ADDON_FOLDER / "launcher.json").read_text(encoding="utf-8"))
        if all(map(os.path.isfile, command)):
            return command
    if program := shutil.which("truthcam"):
        return [program]
    raise Refusal(
        'truthcam was not found. Run "truthcam serve" in a terminal, or name the program in the add-on\'s preferences'
    )


def last_words(log: IO[bytes]) -> str:
    log.seek(0)
    return " ".join(log.read().decode(errors="replace").strip().splitlines()[-2:])


def redraw(*more: tuple[str, str]) -> None:
    """The regions that show the state, and `more`: each by the type of its area and its own."""
    for window in bpy.context.window_manager.windows:
        for area in window.screen.areas:
            for region in area.regions:
                if (area.type, region.type) in (("VIEW_3D", "UI"), ("IMAGE_EDITOR", "HEADER"), *more):
                    region.tag_redraw()


def pump() -> None:
    """One turn of the conversation, for code that waits without returning to Blender."""
    if session.tick() and session.current:
        session.current.client.wait(0.05)
    elif is_connecting() and not session.current:
        time.sleep(0.05)
    _advance()


def _is_welcomed() -> bool:
    return session.current is not None and session.current.client.is_welcomed


def is_connecting() -> bool:
    return _attempt is not None


def is_connected() -> bool:
    return _is_welcomed() and not is_connecting()


def is_working() -> bool:
    return session.current is not None and bool(session.current.client.calls)


def status() -> str:
    return "Connecting" if is_connecting() else _failure or session.status


def _try_servers(known_bad: Collection[tuple[int, str]] = ()) -> Generator[None, None, bool]:
    for port, token in servers.running():
        if (port, token) in known_bad:
            continue
        with contextlib.suppress(ConnectionClosed):
            session.connect(port, token)
        deadline = time.monotonic() + GREETING_SECONDS
        while session.current and not _is_welcomed() and time.monotonic() < deadline:
            yield
        if _is_welcomed():
            return True
        if session.current:
            session.disconnect()
    return False


def _start_server() -> Generator[None, None, None]:
    global _own_server
    stop_own_server()
    command, others = _server_command(), servers.running()
    with tempfile.TemporaryFile() as log:
        try:
            _own_server = server = subprocess.Popen(
                [*command, "serve"],
                env=servers.environment_for(command[0]),
                stdin=subprocess.DEVNULL,
                stdout=subprocess.DEVNULL,
                stderr=log,
                creationflags=NO_WINDOW,
            )
        except OSError as error:
            raise Refusal(f"{command[0]} cannot be started ({error}). Check the add-on's preferences") from error
        deadline = time.monotonic() + START_SECONDS
        while not (yield from _try_servers(others)):
            if server.poll() is not None or time.monotonic() > deadline or "protocol" in session.status:
                stop_own_server()
                raise Refusal(f"truthcam serve did not start. {last_words(log) or session.status}")
            yield


def _connect() -> Generator[None, None, None]:
    if not compat.allows_network():
        raise Refusal("Turn on Allow Online Access in Preferences > System. truthcam talks only to this computer")
    if not (yield from _try_servers()):
        yield from _start_server()
    assert session.current
    presets = session.current.client.call("presets", {})
    while not presets.is_done:
        yield
    if presets.value is None:
        session.disconnect()
        raise Refusal(presets.error)
    settings.presets.update(presets.value)


def _advance() -> None:
    global _attempt, _failure
    attempt, _attempt = _attempt, None
    if attempt is None:
        return
    try:
        next(attempt)
        _attempt = attempt
    except StopIteration:
        pass
    except Refusal as refusal:
        _failure = str(refusal)


def _watch() -> float | None:
    session.tick()
    _advance()
    if is_connecting():
        return POLL_SECONDS
    redraw()
    return None


def start_connecting() -> None:
    """Begins to connect to a running server, or else to one that is started now, unless there is a connection."""
    global _attempt, _failure
    session.tick()
    if is_connected() or is_connecting():
        return
    _attempt, _failure = _connect(), ""
    _advance()
    redraw()
    if not bpy.app.timers.is_registered(_watch):
        bpy.app.timers.register(_watch, persistent=True)


def disconnect() -> None:
    """Also gives up connecting."""
    global _attempt, _failure
    _attempt, _failure = None, ""
    session.disconnect()


def stop_own_server() -> None:
    """Ends the server that the add-on started. One that the user started goes on."""
    global _own_server
    if _own_server is not None:
        servers.stop(_own_server)
    _own_server = None


def connect() -> session.Session:
    """Waits for a connection."""
    start_connecting()
    while is_connecting():
        pump()
    if session.current is None:
        raise Refusal(status())
    return session.current


def ask(name: str, arguments: Message) -> Call:
    client = connect().client
    if client.calls:
        raise Refusal("truthcam is busy. Wait for it, or cancel")
    return client.call(name, arguments)


def answer_to(pending: Call) -> Message:
    """Waits for it."""
    while not pending.is_done:
        pump()
    if pending.value is None:
        raise Refusal(pending.error)
    return pending.value

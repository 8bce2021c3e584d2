# SPDX-License-Identifier: GPL-3.0-or-later
"""Finds or starts `truthcam serve`, and makes calls of it."""

import contextlib
import json
import os
import shutil
import subprocess
import tempfile
import time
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
NO_WINDOW = servers.NO_WINDOW

_own_server: subprocess.Popen[bytes] | None = None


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


def pump() -> None:
    """One turn of the conversation, for code that waits without returning to Blender."""
    if session.tick() and session.current:
        session.current.client.wait(0.05)


def is_connected() -> bool:
    return session.current is not None and session.current.client.is_welcomed


def _try_servers() -> bool:
    for port, token in servers.running():
        with contextlib.suppress(ConnectionClosed):
            session.connect(port, token)
        deadline = time.monotonic() + GREETING_SECONDS
        while session.current and not is_connected() and time.monotonic() < deadline:
            pump()
        if is_connected():
            return True
        if session.current:
            session.disconnect()
    return False


def _start_server() -> None:
    global _own_server
    stop_own_server()
    command = _server_command()
    with tempfile.TemporaryFile() as log:
        try:
            _own_server = subprocess.Popen(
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
        while not _try_servers():
            if _own_server.poll() is not None or time.monotonic() > deadline or "protocol" in session.status:
                stop_own_server()
                raise Refusal(f"truthcam serve did not start. {last_words(log) or session.status}")
            time.sleep(0.05)


def stop_own_server() -> None:
    """Ends the server that the add-on started. One that the user started goes on."""
    global _own_server
    if _own_server is not None:
        servers.stop(_own_server)
    _own_server = None


def connect() -> session.Session:
    """The present connection; else one to a running server; else one to a server that is started now."""
    session.tick()
    if not is_connected():
        if not compat.allows_network():
            raise Refusal("Turn on Allow Online Access in Preferences > System. truthcam talks only to this computer")
        if not _try_servers():
            _start_server()
        settings.presets.update(call("presets", {})[0])
    if session.current is None:
        raise Refusal(session.status)
    return session.current


def call(name: str, arguments: Message) -> tuple[Message, list[str]]:
    """Waits for the answer, and returns it with its warnings."""
    client = connect().client
    if client.calls:
        raise Refusal("truthcam is busy. Wait for it, or cancel")
    pending: Call = client.call(name, arguments)
    while not pending.is_done:
        pump()
    if pending.value is None:
        raise Refusal(pending.error)
    return pending.value, pending.warnings

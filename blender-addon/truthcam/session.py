# SPDX-License-Identifier: GPL-3.0-or-later
"""Drives a connection: with a timer when Blender has a window, and with a loop when it has none."""

import os
from collections.abc import Callable

import bpy

from . import settings
from .client import Client, Progress
from .envelope import Message, ProtocolError
from .studio import Studio
from .websocket import ConnectionClosed


class Session:
    def __init__(self, port: int, token: str, is_headless: bool = False) -> None:
        self.start_worker: Callable[[int, str], None] | None = None
        self.studio = Studio(may_open_files=is_headless)
        self.client = Client(port, token, ".".join(map(str, bpy.app.version)), self._handle)

    def _handle(self, request: Message, report: Progress) -> Message | None:
        def report_or_leave(fraction: float | None) -> None:
            try:
                report(fraction)
            except ConnectionClosed:
                # Python cannot stop a render, and nobody waits for this one any more.
                if bpy.app.background:
                    os._exit(1)

        if request["type"] != "startWorker":
            return self.studio.handle(request, report_or_leave)
        if self.start_worker is None:
            raise ProtocolError("no job needs a worker")
        self.start_worker(request["port"], request["token"])
        return None

    def close(self) -> None:
        for call in self.client.calls.values():
            call.error = "The connection to truthcam was lost"
        self.client.close()
        self.studio.clear()


current: Session | None = None
status = "Not connected"


def tick() -> float | None:
    """Moves the conversation on. Returns the seconds until it should be called again, if it should."""
    global current, status
    if current is None:
        return None
    try:
        is_busy = current.client.step()
    except ConnectionClosed as error:
        current.close()
        current, status = None, f"Not connected: {error}"
        return None
    if current.client.is_welcomed:
        status = "Connected"
    return 0.0 if is_busy else 0.02


def connect(port: int, token: str) -> None:
    """Serves the bridge from a timer, so that the interface stays alive between requests."""
    global current, status
    disconnect()
    current, status = Session(port, token), "Connecting"
    bpy.app.timers.register(tick, persistent=True)


def disconnect() -> None:
    global current, status
    if bpy.app.timers.is_registered(tick):
        bpy.app.timers.unregister(tick)
    if current is not None:
        current.close()
    current, status = None, "Not connected"


def serve_headless(port: int, token: str) -> None:
    """Serves the bridge until the server ends it. Timers never fire without a window."""
    bpy.ops.wm.read_factory_settings(use_empty=True)
    settings.register()
    client = Session(port, token, is_headless=True).client
    try:
        while True:
            if not client.step():
                client.wait(1.0)
    except ConnectionClosed as error:
        print(f"truthcam: {error}", flush=True)
    # Blender's own shutdown frees a large scene slowly, and some bpy wheels hang in it.
    os._exit(0)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Drives a connection: with a timer when Blender has a window, and with a loop when it has none."""

import os

import bpy

from .client import Client, Progress
from .envelope import Message
from .studio import Studio
from .websocket import ConnectionClosed


class Session:
    def __init__(self, port: int, token: str) -> None:
        self.studio = Studio()
        self.client = Client(port, token, ".".join(map(str, bpy.app.version)), self._handle)

    def _handle(self, request: Message, report: Progress) -> Message | None:
        def report_or_leave(fraction: float | None) -> None:
            try:
                report(fraction)
            except ConnectionClosed:
                # Python cannot stop a render, and nobody waits for this one any more.
                if bpy.app.background:
                    os._exit(1)

        return self.studio.handle(request, report_or_leave)

    def close(self) -> None:
        self.client.close()
        self.studio.clear()


_current: Session | None = None
status = "Not connected"


def _tick() -> float | None:
    global _current, status
    if _current is None:
        return None
    try:
        is_busy = _current.client.step()
    except ConnectionClosed as error:
        _current.close()
        _current, status = None, f"Not connected: {error}"
        return None
    if _current.client.is_welcomed:
        status = "Connected"
    return 0.0 if is_busy else 0.02


def connect(port: int, token: str) -> None:
    """Serves the bridge from a timer, so that the interface stays alive between requests."""
    global _current, status
    disconnect()
    _current, status = Session(port, token), "Connecting"
    bpy.app.timers.register(_tick, persistent=True)


def disconnect() -> None:
    global _current, status
    if bpy.app.timers.is_registered(_tick):
        bpy.app.timers.unregister(_tick)
    if _current is not None:
        _current.close()
    _current, status = None, "Not connected"


def serve_headless(port: int, token: str) -> None:
    """Serves the bridge until the server ends it. Timers never fire without a window."""
    bpy.ops.wm.read_factory_settings(use_empty=True)
    client = Session(port, token).client
    try:
        while True:
            if not client.step():
                client.wait(1.0)
    except ConnectionClosed as error:
        print(f"truthcam: {error}", flush=True)
    # Blender's own shutdown frees a large scene slowly, and some bpy wheels hang in it.
    os._exit(0)

# SPDX-License-Identifier: GPL-3.0-or-later
"""The processes of `truthcam serve`: where systems differ in finding, starting and ending them. It needs no bpy."""

import contextlib
import json
import ntpath
import os
import posixpath
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

NO_WINDOW: int = getattr(subprocess, "CREATE_NO_WINDOW", 0)
STOP_SECONDS = 5


def data_folder(platform: str, environment: Mapping[str, str], home: str) -> str:
    """As `dataFolder` of the server."""
    own = environment.get("TRUTHCAM_HOME")
    if platform == "win32":
        parent = environment.get("LOCALAPPDATA") or ntpath.join(home, "AppData", "Local")
        return own.replace('"', "") if own else ntpath.join(parent, "truthcam")
    if platform == "darwin":
        return own or posixpath.join(home, "Library", "Application Support", "truthcam")
    return own or posixpath.join(environment.get("XDG_DATA_HOME") or posixpath.join(home, ".local/share"), "truthcam")


def running(platform: str = sys.platform) -> list[tuple[int, str]]:
    """Ports and tokens, newest first."""
    found = []
    for path in Path(data_folder(platform, os.environ, os.path.expanduser("~")), "servers").glob("*.json"):
        with contextlib.suppress(OSError, ValueError, KeyError, TypeError):
            record = json.loads(path.read_text(encoding="utf-8"))
            # A server that was killed leaves its record, until the next one starts. On Windows, signal 0 is Ctrl-C.
            if platform != "win32":
                os.kill(record["pid"], 0)
            if record["version"] == 1:
                found.append((path.stat().st_mtime, int(record["port"]), str(record["token"])))
    return [(port, token) for _, port, token in sorted(found, reverse=True)]


def environment_for(program: str) -> dict[str, str]:
    """npm's launchers need Node on PATH, which a Blender started from a desktop may lack. It often lies beside them."""
    folders = [os.environ.get("PATH"), os.path.dirname(program)]
    return {**os.environ, "PATH": os.pathsep.join(filter(None, folders))}


def stop(server: "subprocess.Popen[bytes]", platform: str = sys.platform) -> None:
    if server.poll() is not None:
        return
    if platform == "win32":
        # The process may be the shell that runs truthcam.cmd, and Node would outlive it.
        taskkill = os.path.join(os.environ.get("SYSTEMROOT", "C:\\Windows"), "System32", "taskkill.exe")
        with contextlib.suppress(OSError):
            subprocess.run(
                [taskkill, "/pid", str(server.pid), "/t", "/f"], capture_output=True, creationflags=NO_WINDOW
            )
    server.terminate()
    try:
        server.wait(STOP_SECONDS)
    except subprocess.TimeoutExpired:
        server.kill()

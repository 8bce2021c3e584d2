# SPDX-License-Identifier: GPL-3.0-or-later
"""The last finished render, and which of its pictures the image editor shows. The server draws them."""

from dataclasses import dataclass, field

import bpy

from ..envelope import Message
from . import image_editor, link
from .link import Refusal

IMAGE = "truthcam render"


@dataclass
class Result:
    folder: str
    cameras: list[str]
    frames: int
    # By name, such as "flow x": the pass, and the index of its component.
    layers: dict[str, tuple[str, int]]
    # Pixels where Cycles and truth disagree, or None if they were not compared.
    untrusted: int | None
    camera: str
    layer: str = "image"
    frame: int = 0
    legend: Message = field(default_factory=dict)

    def set_legend(self, legend: Message) -> None:
        self.legend = legend
        link.redraw(("IMAGE_EDITOR", "WINDOW"))

    @property
    def verdict(self) -> str:
        if self.untrusted is None:
            return ""
        if self.untrusted == 0:
            return "Checked: images and truth agree"
        pixels = "1 pixel is" if self.untrusted == 1 else f"{self.untrusted:,} pixels are"
        return f"Checked: {pixels} not trusted"


latest: Result | None = None


def adopt(folder: str, described: Message) -> None:
    """Takes the server's description of a finished render, and shows its first image."""
    global latest
    layers = {"image": ("image", 0)}
    for shown in described["passes"]:
        for index, component in enumerate(shown["components"] or [""]):
            layers[f"{shown['name']} {component}".strip()] = (shown["name"], index)
    cameras, untrusted = described["cameras"], (described.get("check") or {}).get("untrusted")
    latest = Result(folder, cameras, described["frames"], layers, untrusted, cameras[0])
    _load_or_say_why()
    if IMAGE in bpy.data.images:
        image_editor.show(bpy.data.images[IMAGE], bpy.context.preferences.view.render_display_type != "NONE")


def forget() -> None:
    global latest
    latest = None


def load(result: Result) -> None:
    """Makes the chosen picture the image."""
    name, component = result.layers[result.layer]
    chosen = {"camera": result.camera, "frame": result.frame, "pass": name, "component": component}
    answer = link.answer_to(link.ask("picture", {"folder": result.folder, **chosen}))
    old, image = bpy.data.images.get(IMAGE), image_editor.from_png(IMAGE, answer["png"].tobytes())
    if old:
        old.user_remap(image)
        bpy.data.images.remove(old)
    image.name = IMAGE
    result.set_legend(answer["legend"])


def _load_or_say_why() -> None:
    if latest is None:
        return
    try:
        load(latest)
    except Refusal as refusal:
        latest.set_legend({"error": f"This is not the chosen picture: {refusal}"})


def _load_once_connected() -> float | None:
    if link.is_connecting():
        return link.POLL_SECONDS
    if link.is_connected():
        _load_or_say_why()
    elif latest:
        latest.set_legend({"error": f"This is not the chosen picture: {link.status()}"})
    return None


def choose(**choices: str | int) -> None:
    """For a menu, which can neither wait for a server nor report an error."""
    if latest is None:
        return
    vars(latest).update(choices)
    if link.is_connected() or bpy.app.background:
        _load_or_say_why()
    else:
        latest.set_legend({"error": "Waiting for truthcam"})
        link.start_connecting()
        bpy.app.timers.register(_load_once_connected)

# SPDX-License-Identifier: GPL-3.0-or-later
"""Saves the open file, with its unsaved changes, as a copy."""

import contextlib
from collections.abc import Iterator
from typing import Any

import bpy

from ..node_images import pixels_of
from .link import POLL_SECONDS, Refusal


@contextlib.contextmanager
def _packed_in_place_of(image: Any) -> Iterator[None]:
    """Paint is not saved with a file, and packing the image itself would change the user's file."""
    space = image.colorspace_settings
    twin = bpy.data.images.new(image.name, *image.size, alpha=True, float_buffer=image.is_float, is_data=space.is_data)
    try:
        # Float pixels are linear and premultiplied already, whatever their file was.
        if not image.is_float:
            twin.colorspace_settings.name = space.name
        is_premultiplied = image.is_float and image.alpha_mode == "STRAIGHT"
        twin.alpha_mode = "PREMUL" if is_premultiplied else image.alpha_mode
        twin.pixels.foreach_set(pixels_of(image).ravel())
        twin.pack()
        image.user_remap(twin)
        yield
    finally:
        twin.user_remap(image)
        bpy.data.images.remove(twin)


@contextlib.contextmanager
def _without_thumbnail() -> Iterator[None]:
    """Drawing one can hold the interface for seconds."""
    preferences = bpy.context.preferences
    kind, were_changed = preferences.filepaths.file_preview_type, preferences.is_dirty
    preferences.filepaths.file_preview_type = "NONE"
    try:
        yield
    finally:
        preferences.filepaths.file_preview_type, preferences.is_dirty = kind, were_changed


def _keep_changed() -> None:
    """Some versions count the file itself as saved a moment later, and would then quit without asking."""
    pauses = [POLL_SECONDS]

    def mark_changed() -> float | None:
        if pauses:
            return pauses.pop()
        if not bpy.data.is_dirty:
            with bpy.context.temp_override(window=bpy.context.window_manager.windows[0]):
                bpy.ops.ed.undo_push(message="truthcam")
        return None

    bpy.app.timers.register(mark_changed)


def save_copy(path: str) -> list[str]:
    """Returns warnings about what the copy lacks."""
    was_changed, left_out = bpy.data.is_dirty, []
    painted = [image for image in bpy.data.images if image.is_dirty and image.users and "truthcam" not in image]
    try:
        with _without_thumbnail(), contextlib.ExitStack() as twins:
            for image in painted:
                if image.source in ("FILE", "GENERATED") and image.channels == 4 and not image.library:
                    twins.enter_context(_packed_in_place_of(image))
                else:
                    left_out.append(image.name)
            bpy.ops.wm.save_as_mainfile(filepath=path, copy=True, compress=False, relative_remap=True)
    except RuntimeError as error:
        raise Refusal(f"A copy of the file could not be saved: {error}") from error
    if was_changed and not bpy.app.background:
        _keep_changed()
    return [f"Unsaved changes to these images are not rendered. Save them: {', '.join(left_out)}"] if left_out else []

# SPDX-License-Identifier: GPL-3.0-or-later
"""What the sidebar's operators share."""

from typing import Any

import bpy
from bpy.props import EnumProperty, StringProperty

from ..blend_file import metres_per_unit
from ..client import Call
from ..envelope import Message, encode
from . import link
from .link import Refusal

UNDOABLE = {"REGISTER", "UNDO"}
CHANGED_MEANWHILE = "The mode, the selection or the object changed while truthcam worked. Try again"


class Operator(bpy.types.Operator):  # type: ignore[misc]
    """`run` does the work. A Refusal from it is reported as an error."""

    def run(self, context: Any) -> set[str] | None:
        raise NotImplementedError

    def execute(self, context: Any) -> set[str]:
        try:
            return self.run(context) or {"FINISHED"}
        except Refusal as refusal:
            self.report({"ERROR"}, str(refusal))
            return {"CANCELLED"}


class ModalOperator(Operator):
    """It can wait for something while the interface goes on."""

    def start_waiting(self, context: Any) -> set[str]:
        self._timer = context.window_manager.event_timer_add(link.POLL_SECONDS, window=context.window)
        context.window_manager.modal_handler_add(self)
        return {"RUNNING_MODAL"}

    def cancel(self, context: Any) -> None:
        # Blender also calls this when a dialog is dismissed.
        if timer := getattr(self, "_timer", None):
            context.window_manager.event_timer_remove(timer)
            self._timer = None


# Of the last thing that was added or imported.
import_warnings: list[str] = []


class _NotYet(Exception):
    """The server has still to answer."""


class ServerOperator(ModalOperator):
    """From a script, it waits for the server. From a button, the interface goes on meanwhile.

    `run` then begins anew once there is a connection, and again once `call` has its answer, so it must change nothing
    before that.
    """

    _is_from_button = False
    _asked: tuple[bytes, Call] | None = None

    def execute(self, context: Any) -> set[str]:
        self._is_from_button = self.options.is_invoke and not self.options.is_repeat and not bpy.app.background
        self._asked = None
        if self._is_from_button:
            link.start_connecting()
        return self._attempt(context) or self.start_waiting(context)

    def modal(self, context: Any, event: Any) -> set[str]:
        outcome = self._attempt(context) if event.type == "TIMER" else None
        if outcome:
            self.cancel(context)
            link.redraw()
        return outcome or {"PASS_THROUGH"}

    def _attempt(self, context: Any) -> set[str] | None:
        if self._is_from_button:
            if link.is_connecting() or (self._asked and not self._asked[1].is_done):
                return None
            if not link.is_connected() or not getattr(type(self), "poll", bool)(context):
                self.report({"ERROR"}, CHANGED_MEANWHILE if link.is_connected() else link.status())
                return {"CANCELLED"}
        try:
            return Operator.execute(self, context)
        except _NotYet:
            link.redraw()
            return None

    def call(self, name: str, arguments: Message) -> Message:
        import_warnings.clear()
        question, _ = encode(arguments)
        self._asked = self._asked or (question, link.ask(name, arguments))
        asked, pending = self._asked
        if self._is_from_button and not pending.is_done:
            raise _NotYet
        if question != asked:
            raise Refusal(CHANGED_MEANWHILE)
        value = link.answer_to(pending)
        import_warnings.extend(pending.warnings)
        for warning in pending.warnings:
            self.report({"WARNING"}, warning)
        return value


def browse(self: Any, context: Any, _event: Any) -> set[str]:
    """An `invoke` that opens the file browser."""
    context.window_manager.fileselect_add(self)
    return {"RUNNING_MODAL"}


def ask(self: Any, context: Any, _event: Any) -> set[str]:
    """An `invoke` that shows the operator's settings first."""
    outcome: set[str] = context.window_manager.invoke_props_dialog(self)
    return outcome


def file_fields(pattern: str, default: str = "") -> Message:
    return {
        "filepath": StringProperty(name="File", subtype="FILE_PATH", default=default),
        "filter_glob": StringProperty(default=pattern, options={"HIDDEN"}),
    }


def unit_field() -> Any:
    items = [
        ("SCENE", "As the Scene", "One unit of the file is one of Blender's"),
        ("m", "Metres", ""),
        ("mm", "Millimetres", ""),
    ]
    return EnumProperty(name="Unit", description="The unit of the file's lengths", items=items)


def scene_units(scene: Any) -> str:
    """The unit in which truth is written."""
    return "mm" if metres_per_unit(scene) == 0.001 else "m"


def blender_units_in(unit: str, scene: Any) -> float:
    return 1 if unit == "SCENE" else {"m": 1, "mm": 0.001}[unit] / metres_per_unit(scene)


def add_object(context: Any, name: str, data: Any) -> Any:
    item = bpy.data.objects.new(name, data)
    context.collection.objects.link(item)
    return item


def select_only(context: Any, items: list[Any]) -> None:
    for item in context.selected_objects:
        item.select_set(False)
    for item in items:
        item.select_set(True)
    context.view_layer.objects.active = items[0]


def in_object_mode(cls: Any, context: Any) -> bool:
    cls.poll_message_set("Leave the present mode for Object Mode")
    return bool(context.mode == "OBJECT")

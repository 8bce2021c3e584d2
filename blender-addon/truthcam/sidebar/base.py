# SPDX-License-Identifier: GPL-3.0-or-later
"""What the sidebar's operators share."""

from typing import Any

import bpy
from bpy.props import EnumProperty, StringProperty

from ..blend_file import metres_per_unit
from ..envelope import Message
from . import link
from .link import Refusal

UNDOABLE = {"REGISTER", "UNDO"}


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


class ServerOperator(ModalOperator):
    """From a button, it runs once there is a connection. From a script, it waits for one."""

    def execute(self, context: Any) -> set[str]:
        if self.options.is_invoke and not self.options.is_repeat and not bpy.app.background:
            link.start_connecting()
            if link.is_connecting():
                return self.start_waiting(context)
        return super().execute(context)

    def modal(self, context: Any, event: Any) -> set[str]:
        if link.is_connecting() or event.type != "TIMER":
            return {"PASS_THROUGH"}
        self.cancel(context)
        if not link.is_connected():
            self.report({"ERROR"}, link.status())
        elif not getattr(type(self), "poll", bool)(context):
            self.report({"ERROR"}, "The mode or the selection changed while truthcam started. Try again")
        else:
            return super().execute(context)
        return {"CANCELLED"}

    def call(self, name: str, arguments: Message) -> Message:
        import_warnings.clear()
        value, warnings = link.call(name, arguments)
        import_warnings.extend(warnings)
        for warning in warnings:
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

"""Reads the add-on's settings from a .blend file."""

import sys

import bpy


def values_of(group):
    names = [each.identifier for each in group.bl_rna.properties if each.identifier not in ("rna_type", "name")]
    values = {name: getattr(group, name) for name in names}
    return {name: sorted(value) if isinstance(value, set) else value for name, value in values.items()}


def main(data):
    sys.path.insert(0, data["addon"])
    from truthcam import settings

    settings.register()
    bpy.ops.wm.open_mainfile(filepath=data["file"])
    scene = bpy.context.scene
    return {"scene": values_of(scene.truthcam), "camera": values_of(scene.camera.data.truthcam)}

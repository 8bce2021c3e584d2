"""The world vertices of glTF files in some frames, as Blender's own importer poses them."""

import bpy


def posed(path, frames, fps):
    bpy.ops.wm.read_factory_settings(use_empty=True)
    scene = bpy.context.scene
    scene.render.fps = fps
    try:
        bpy.ops.import_scene.gltf(filepath=path, disable_bone_shape=True)
    except RuntimeError as error:
        return {"error": str(error)}
    # The importer plays the first animation, and stashes the others.
    for data in (item.animation_data for item in scene.objects):
        if data and not data.action and data.nla_tracks:
            strip = data.nla_tracks[0].strips[0]
            data.action, data.action_slot = strip.action, strip.action_slot
    vertices = []
    for frame in frames:
        scene.frame_set(frame)
        vertices.append([])
        for instance in bpy.context.evaluated_depsgraph_get().object_instances:
            if instance.object.type == "MESH":
                mesh = instance.object.data
                used = {loop.vertex_index for loop in mesh.loops}
                vertices[-1] += [list(instance.matrix_world @ mesh.vertices[index].co) for index in used]
    return {"vertices": vertices, "types": sorted(item.type for item in scene.objects)}


def main(data):
    return {"files": [posed(file["path"], file["frames"], data["fps"]) for file in data["files"]]}

"""A floor, and above it a square that truth hits and Cycles leaves out."""

import bpy


def add_holdout(size, location):
    bpy.ops.mesh.primitive_plane_add(size=size, location=location)
    bpy.context.object.name = "hole"
    material = bpy.data.materials.new("hole")
    material.use_nodes = True
    tree = material.node_tree
    tree.links.new(tree.nodes.new("ShaderNodeHoldout").outputs[0], tree.nodes["Material Output"].inputs[0])
    bpy.context.object.data.materials.append(material)


def main(data):
    bpy.data.batch_remove([bpy.data.objects["Cube"]])
    bpy.ops.mesh.primitive_plane_add(size=2, location=(0, 0, -0.1))
    add_holdout(0.2, (0.1, 0, 0))
    bpy.ops.wm.save_as_mainfile(filepath=data["path"])
    return {}

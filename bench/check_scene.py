"""Saves the files of check.bench.mjs: forty turning monkeys under a sun, the same unlit, and those standing still."""

import os
import sys

import bpy

bpy.ops.wm.read_factory_settings(use_empty=True)
scene = bpy.context.scene
scene.frame_end = 4
material = bpy.data.materials.new("paint")
material.use_nodes = True
bpy.ops.mesh.primitive_plane_add(size=60, location=(0, 0, -1))
bpy.context.object.data.materials.append(material)
for index in range(40):
    bpy.ops.mesh.primitive_monkey_add(location=(index % 8 * 2.5 - 9, index // 8 * 2.5 - 5, 0))
    monkey = bpy.context.object
    monkey.data.materials.append(material)
    monkey.modifiers.new("smooth", "SUBSURF")
    monkey.driver_add("rotation_euler", 2).driver.expression = "frame / 20"
bpy.ops.object.light_add(type="SUN", rotation=(0.5, 0.3, 0))
bpy.ops.wm.save_as_mainfile(filepath=os.path.join(sys.argv[1], "lit.blend"))
tree = material.node_tree
tree.links.new(tree.nodes.new("ShaderNodeEmission").outputs[0], tree.nodes["Material Output"].inputs[0])
material.cycles.emission_sampling = "NONE"
bpy.data.objects.remove(bpy.context.object)
bpy.ops.wm.save_as_mainfile(filepath=os.path.join(sys.argv[1], "unlit.blend"))
for item in bpy.data.objects:
    item.animation_data_clear()
bpy.ops.wm.save_as_mainfile(filepath=os.path.join(sys.argv[1], "still.blend"))
print("\n[]", flush=True)
os._exit(0)

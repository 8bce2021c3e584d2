"""Renders the bridge benchmark's frames to PNG files with nothing but bpy, and prints each one's time."""

import json
import os
import sys
import time

import bpy

folder, frames, step = sys.argv[1], int(sys.argv[2]), float(sys.argv[3])
bpy.ops.wm.read_factory_settings(use_empty=True)
scene = bpy.context.scene
bpy.ops.mesh.primitive_plane_add(size=1.2)
plate = bpy.context.object
material = bpy.data.materials.new("pattern")
material.use_nodes = True
nodes, links = material.node_tree.nodes, material.node_tree.links
texture, emission = nodes.new("ShaderNodeTexImage"), nodes.new("ShaderNodeEmission")
texture.image = bpy.data.images.load(f"{folder}/pattern.png")
links.new(texture.outputs["Color"], emission.inputs["Color"])
links.new(emission.outputs[0], nodes["Material Output"].inputs["Surface"])
material.cycles.emission_sampling = "NONE"
plate.data.materials.append(material)
bpy.ops.object.camera_add(location=(0, 0, 1))
scene.camera = bpy.context.object
scene.camera.data.lens = 2000 * scene.camera.data.sensor_width / 1920

render, cycles = scene.render, scene.cycles
render.engine, render.use_persistent_data, render.dither_intensity = "CYCLES", True, 0
render.resolution_x, render.resolution_y = 1920, 1080
render.image_settings.color_mode = "RGB"
scene.view_settings.view_transform = "Standard"
cycles.samples, cycles.max_bounces, cycles.pixel_filter_type = 16, 0, "BOX"
cycles.use_denoising = cycles.use_adaptive_sampling = False

seconds = []
for frame in range(frames):
    start = time.perf_counter()
    plate.location.x = frame * step
    render.filepath = f"{folder}/bare.png"
    bpy.ops.render.render(write_still=True)
    seconds.append(time.perf_counter() - start)
print("\n" + json.dumps(seconds), flush=True)
# Some wheels hang in Blender's own shutdown.
os._exit(0)

"""Saves the .blend files of habits.test.ts: settings that people leave on, under which image and truth could part."""

import os
import runpy

import bpy

shared = runpy.run_path(os.path.join(os.path.dirname(__file__), "make_blends.py"))
start, add, glowing, keys = (shared[name] for name in ("start", "add", "glowing", "keys"))
TINT = (0.25, 0.5, 0.75)


def studio():
    """The camera looks down on 8 x 2 units, at 10 px for each."""
    scene = start(80, 20)
    scene.frame_end = 2
    scene.camera = add(bpy.ops.object.camera_add, "cam", location=(0, 0, 10), rotation=(0, 0, 0))
    scene.camera.data.lens, scene.camera.data.sensor_width = 100, 80
    return scene


def tile(name, place, color=TINT):
    """Its middle is in column 10 `place` + 5, and a quarter of a pixel of it lies in column 10 `place` + 1."""
    item = add(bpy.ops.mesh.primitive_plane_add, name, size=0.65, location=(place - 3.5, 0, 0))
    return item, *glowing(item, color)


def in_layer_collection(scene, item, setting):
    collection = bpy.data.collections.new(item.name)
    scene.collection.children.link(collection)
    scene.collection.objects.unlink(item)
    collection.objects.link(item)
    setattr(scene.view_layers[0].layer_collection.children[item.name], setting, True)


def feed_image(tree, glow, pixels, width=1):
    texture = tree.nodes.new("ShaderNodeTexImage")
    texture.image = bpy.data.images.new("paint", width, len(pixels) // 4 // width)
    texture.image.pixels = pixels
    texture.image.pack()
    tree.links.new(texture.outputs[0], glow.inputs[0])
    return texture


def inherited(path):
    scene = studio()
    tile("plain", 0)
    in_layer_collection(scene, tile("indirect", 1)[0], "indirect_only")
    tile("culled", 2)[0].cycles.use_distance_cull = True
    feed_image(*tile("muted", 3)[1:], [1, 0, 0, 1]).mute = True
    stripes = [value for column in range(512) for value in [column % 2] * 3 + [1]]
    fine, tree, glow = tile("fine", 4)
    feed_image(tree, glow, stripes, 512).interpolation = "Closest"
    fine.data.uv_layers[0].data.foreach_set("uv", [1.5 / 512, 0.5] * 4)
    diced = tile("diced", 5)[0]
    smooth = diced.modifiers.new("smooth", "SUBSURF")
    smooth.render_levels = 0
    if bpy.app.version < (5, 0):
        scene.cycles.feature_set, diced.cycles.use_adaptive_subdivision = "EXPERIMENTAL", True
    else:
        smooth.use_adaptive_subdivision = True
    # Time runs at half speed, so the keys of frames 1 and 2 fall on frames 2 and 4.
    scene.render.frame_map_new, scene.frame_start, scene.frame_end = 200, 2, 4
    keys(tile("slow", 6)[0], "location", [(2.5, 0, 0), (3.5, 0, 0)])
    cycles, settings = scene.cycles, scene.render.image_settings
    scene.render.use_simplify = cycles.use_distance_cull = True
    if bpy.app.version >= (4, 4):
        cycles.use_sample_subset, cycles.sample_subset_length = True, 1
    cycles.distance_cull_margin, cycles.texture_limit_render = 1, "128"
    cycles.scrambling_distance = 0.01
    scene.view_layers[0].use_solid = False
    scene.view_settings.exposure, scene.view_settings.gamma = 2, 0.5
    settings.file_format, settings.color_management = "OPEN_EXR", "OVERRIDE"
    settings.linear_colorspace_settings.name = "XYZ" if bpy.app.version < (4, 0) else "ACES2065-1"
    bpy.ops.wm.save_as_mainfile(filepath=path)


def overridden(path):
    scene = studio()
    tile("plain", 0, (1, 0, 0))
    scene.view_layers[0].material_override = tile("other", 1)[0].active_material
    world = scene.view_layers[0].world_override = bpy.data.worlds.new("override")
    world.use_nodes = True
    world.node_tree.nodes["Background"].inputs[0].default_value = (0.5, 0.5, 0.5, 1)
    bpy.ops.wm.save_as_mainfile(filepath=path)


def unseen(path):
    scene = studio()
    in_layer_collection(scene, tile("cut", 0)[0], "holdout")
    tile("catcher", 1)[0].is_shadow_catcher = True
    keys(tile("fading", 2)[2].inputs[1], "default_value", [1, 0])
    feed_image(*tile("shifted", 3)[1:], [1, 0, 0, 1]).texture_mapping.translation[0] = 0.5
    keys(tile("sliding", 4)[0].modifiers.new("slide", "UV_WARP"), "offset", [(0, 0), (0.5, 0)])
    tile("facing", 5)
    bpy.ops.node.new_geometry_nodes_modifier()
    if bpy.app.version >= (4, 1):
        bpy.context.object.modifiers[0].node_group.nodes.new("GeometryNodeInputActiveCamera")
    bpy.ops.wm.save_as_mainfile(filepath=path)


def warm(path):
    studio()
    add(bpy.ops.mesh.primitive_plane_add, "floor", size=10)
    material = bpy.data.materials.new("matte")
    material.use_nodes = True
    tree = material.node_tree
    tree.links.new(tree.nodes.new("ShaderNodeBsdfDiffuse").outputs[0], tree.nodes["Material Output"].inputs[0])
    bpy.context.object.data.materials.append(material)
    light = add(bpy.ops.object.light_add, "sun", type="SUN", rotation=(0, 0, 0)).data
    light.use_temperature, light.temperature = True, 3000
    bpy.ops.wm.save_as_mainfile(filepath=path)


def wide_gamut(path):
    """Every tile shows the same colour, given in three ways."""
    studio()
    tile("plain", 0)
    feed_image(*tile("pictured", 1)[1:], [137 / 255, 188 / 255, 225 / 255, 1])
    painted, tree, glow = tile("painted", 2)
    painted.data.color_attributes.new("paint", "FLOAT_COLOR", "POINT").data.foreach_set("color", [*TINT, 1] * 4)
    paint = tree.nodes.new("ShaderNodeVertexColor")
    paint.layer_name = "paint"
    tree.links.new(paint.outputs[0], glow.inputs[0])
    bpy.ops.wm.set_working_color_space(working_space="ACEScg", convert_colors=True)
    bpy.ops.wm.save_as_mainfile(filepath=path)
    return list(bpy.data.materials["plain"].node_tree.nodes["Emission"].inputs[0].default_value)


def main(data):
    return {name: globals()[name](f"{data['folder']}/{name}.blend") for name in data["names"]}

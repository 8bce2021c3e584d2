"""Saves the .blend files of blend.test.ts, and what Blender itself says of them."""

import math

import bpy
from mathutils import Vector


def start(width, height):
    bpy.ops.wm.read_factory_settings(use_empty=True)
    scene = bpy.context.scene
    scene.render.resolution_x, scene.render.resolution_y, scene.render.resolution_percentage = width, height, 100
    return scene


def add(operator, name, **options):
    operator(**options)
    bpy.context.object.name = name
    return bpy.context.object


def glowing(item, color):
    material = bpy.data.materials.new(item.name)
    material.use_nodes = True
    tree = material.node_tree
    glow = tree.nodes.new("ShaderNodeEmission")
    glow.inputs[0].default_value = (*color, 1)
    tree.links.new(glow.outputs[0], tree.nodes["Material Output"].inputs[0])
    item.data.materials.append(material)
    return tree, glow


def keys(owner, path, values):
    for frame, value in enumerate(values, 1):
        setattr(owner, path, value)
        owner.keyframe_insert(path, frame=frame)


def cast(scene, camera):
    """The range and polygon at each pixel, by Blender's own view frame and ray_cast."""
    graph = bpy.context.evaluated_depsgraph_get()
    top_right, _, bottom_left, top_left = camera.data.view_frame(scene=scene)
    width, height = scene.render.resolution_x, scene.render.resolution_y
    ranges, polygons = [], []
    for row in range(height):
        for column in range(width):
            point = (
                top_left
                + (top_right - top_left) * ((column + 0.5) / width)
                + (bottom_left - top_left) * ((row + 0.5) / height)
            )
            origin = camera.matrix_world @ Vector((*point[:2], 0) if camera.data.type == "ORTHO" else (0, 0, 0))
            direction = (camera.matrix_world @ point - origin).normalized()
            is_hit, place, _, polygon, *_ = scene.ray_cast(graph, origin, direction)
            ranges.append((place - origin).length if is_hit else -1)
            polygons.append(polygon if is_hit else -1)
    return {"ranges": ranges, "polygons": polygons}


def still(path):
    scene, mesh = start(90, 120), bpy.ops.mesh
    scene.render.pixel_aspect_y = 1.25
    add(mesh.primitive_grid_add, "floor", size=9, x_subdivisions=5, y_subdivisions=5, location=(0, 0, -1))
    blob = add(mesh.primitive_cube_add, "blob", size=1.5, location=(-1.2, 0, 0))
    smooth = blob.modifiers.new("smooth", "SUBSURF")
    smooth.levels, smooth.render_levels = 0, 3
    array = blob.modifiers.new("array", "ARRAY")
    array.relative_offset_displace, array.show_viewport = (0, 1.1, 0), False
    mirror = add(bpy.ops.object.empty_add, "mirror", rotation=(0, 0, 0.4))
    mirror.scale = (-1, 1, 0.8)
    add(mesh.primitive_monkey_add, "monkey", location=(-1, 1, 0.3), rotation=(0.2, 0.1, 0.6)).parent = mirror
    hidden = [
        add(mesh.primitive_cube_add, "hidden", location=(0, 0, 2)),
        add(mesh.primitive_cube_add, "shelved", size=3),
    ]
    hidden[0].hide_render = True
    shelf = bpy.data.collections.new("shelf")
    scene.collection.children.link(shelf)
    scene.collection.objects.unlink(hidden[1])
    shelf.objects.link(hidden[1])
    shelf.hide_render = True
    shy = add(mesh.primitive_cone_add, "shy", radius1=0.4, depth=1, location=(1, -1.5, 0))
    shy.hide_viewport = True
    add(bpy.ops.object.text_add, "text", location=(-1, -2, -0.5)).data.extrude = 0.1
    add(bpy.ops.curve.primitive_bezier_circle_add, "ring", location=(0, 2.5, 0)).data.bevel_depth = 0.1
    add(bpy.ops.surface.primitive_nurbs_surface_sphere_add, "nurbs", radius=0.3, location=(0, -1, 0))
    ball = add(bpy.ops.object.metaball_add, "ball", radius=0.5, location=(-1, -1.2, 1))
    ball.data.resolution = ball.data.render_resolution = 0.1
    kit = bpy.data.collections.new("kit")
    part = add(mesh.primitive_ico_sphere_add, "part", radius=0.3)
    scene.collection.objects.unlink(part)
    kit.objects.link(part)
    copy = add(bpy.ops.object.empty_add, "copy", location=(0.3, -0.3, 1))
    copy.instance_type, copy.instance_collection = "COLLECTION", kit
    scatter = add(mesh.primitive_plane_add, "scatter", size=1, location=(1.5, -0.5, 0))
    bpy.ops.node.new_geometry_nodes_modifier()
    tree = scatter.modifiers[0].node_group
    on_points, cube = tree.nodes.new("GeometryNodeInstanceOnPoints"), tree.nodes.new("GeometryNodeMeshCube")
    cube.inputs[0].default_value = (0.3, 0.3, 0.3)
    tree.links.new(tree.nodes["Group Input"].outputs[0], on_points.inputs["Points"])
    tree.links.new(cube.outputs[0], on_points.inputs["Instance"])
    tree.links.new(on_points.outputs[0], tree.nodes["Group Output"].inputs[0])
    cameras = []
    for name, settings in {
        "auto": {"lens": 35, "shift_x": 0.07, "shift_y": -0.11},
        "horizontal": {"sensor_fit": "HORIZONTAL", "lens": 45, "shift_y": 0.1},
        "ortho": {"type": "ORTHO", "ortho_scale": 7, "shift_x": -0.05},
        "vertical": {"sensor_fit": "VERTICAL", "sensor_height": 20, "lens": 22, "shift_x": 0.1},
    }.items():
        cameras.append(add(bpy.ops.object.camera_add, name, location=(0.5, -4, 6), rotation=(0.6, 0.05, 0.1)))
        for key, value in settings.items():
            setattr(cameras[-1].data, key, value)
    bpy.ops.wm.save_as_mainfile(filepath=path)
    # ray_cast sees the viewport, so that is made to match the render.
    smooth.levels, array.show_viewport, shy.hide_viewport = 3, True, False
    bpy.data.batch_remove(hidden)
    for item in [item for item in scene.objects if item.type in ("FONT", "CURVE", "SURFACE", "META")]:
        bpy.ops.object.select_all(action="DESELECT")
        item.select_set(True)
        bpy.context.view_layer.objects.active = item
        bpy.ops.object.convert(target="MESH")
    return {camera.name: cast(scene, camera) for camera in cameras}


def add_painted_planes():
    tinted = add(bpy.ops.mesh.primitive_plane_add, "tinted", size=100, location=(-200, -150, 0))
    tinted.data.color_attributes.new("paint", "FLOAT_COLOR", "POINT").data.foreach_set(
        "color", [0.75, 0.5, 0.25, 1] * 4
    )
    tree, glow = glowing(tinted, (1, 1, 1))
    paint = tree.nodes.new("ShaderNodeVertexColor")
    paint.layer_name = "paint"
    tree.links.new(paint.outputs[0], glow.inputs[0])
    # Only the image's bottom-left texel is solid. The mapping turns it to the plane's bottom right.
    cut = add(bpy.ops.mesh.primitive_plane_add, "cut", size=100, location=(0, -150, 0))
    tree, _ = glowing(cut, (0, 0, 0))
    kinds = ("TexCoord", "Mapping", "TexImage", "BsdfPrincipled")
    coordinates, mapping, texture, shader = (tree.nodes.new(f"ShaderNode{kind}") for kind in kinds)
    texture.image, texture.interpolation = bpy.data.images.new("cut", 2, 2, alpha=True), "Closest"
    texture.image.pixels = [1, 1, 1, 1] + [1, 1, 1, 0] * 3
    texture.image.pack()
    mapping.inputs["Rotation"].default_value[2] = -math.pi / 2
    tree.links.new(coordinates.outputs["UV"], mapping.inputs[0])
    tree.links.new(mapping.outputs[0], texture.inputs[0])
    tree.links.new(texture.outputs[0], shader.inputs["Base Color"])
    tree.links.new(texture.outputs[1], shader.inputs["Alpha"])
    tree.links.new(shader.outputs[0], tree.nodes["Material Output"].inputs[0])


def moving(path):
    """In millimetres. The camera looks down with f = 100 px from 1000 mm, so 10 mm is a pixel."""
    scene, mesh = start(96, 48), bpy.ops.mesh
    scene.unit_settings.scale_length, scene.frame_end, scene.render.fps = 0.001, 3, 30
    camera = add(bpy.ops.object.camera_add, "cam", location=(0, 0, 1000), rotation=(0, 0, 0))
    camera.data.lens, camera.data.sensor_width = 100, 96
    slider = add(mesh.primitive_plane_add, "slider", size=100)
    glowing(slider, (0.25, 0.5, 0.75))
    keys(slider, "location", [(-400, 0, 0), (-380, 0, 0), (-350, 0, 0)])
    sheet = add(mesh.primitive_plane_add, "sheet", size=100, location=(-200, 0, 0))
    tree, glow = glowing(sheet, (1, 1, 1))
    tree.links.new(tree.nodes.new("ShaderNodeTexChecker").outputs[0], glow.inputs[0])
    sheet.shape_key_add()
    bent = sheet.shape_key_add()
    # It folds over, at which Blender splits the quad along its other diagonal.
    bent.data[1].co = (-30, 30, 5)
    keys(bent, "value", [0, 0, 1])
    arm = add(bpy.ops.object.armature_add, "arm")
    limb = add(mesh.primitive_plane_add, "limb", size=100)
    tree, _ = glowing(limb, (0, 0, 0))
    tree.links.new(tree.nodes.new("ShaderNodeBsdfDiffuse").outputs[0], tree.nodes["Material Output"].inputs[0])
    limb.vertex_groups.new(name="Bone").add([0, 1, 2, 3], 1, "REPLACE")
    limb.modifiers.new("arm", "ARMATURE").object = arm
    keys(arm.pose.bones[0], "location", [(0, 0, 0), (10, 0, 0), (20, 0, 0)])
    remeshed = add(mesh.primitive_plane_add, "remeshed", size=100, location=(200, 0, 0))
    cuts = remeshed.modifiers.new("cuts", "SUBSURF")
    cuts.subdivision_type = "SIMPLE"
    keys(cuts, "render_levels", [1, 1, 2])
    keys(add(mesh.primitive_plane_add, "late", size=100, location=(400, 0, 0)), "hide_render", [True, False, False])
    add_painted_planes()
    add(bpy.ops.object.light_add, "sun", type="SUN", rotation=(0, 0, 0)).data.energy = math.pi / 2
    bpy.ops.wm.save_as_mainfile(filepath=path)


def scripted(path, marker):
    start(8, 8)
    add(bpy.ops.object.camera_add, "cam", location=(0, 0, 5), rotation=(0, 0, 0))
    code = f"open({marker!r}, 'w').close()"
    text = bpy.data.texts.new("startup.py")
    text.write(code)
    text.use_module = True
    add(bpy.ops.mesh.primitive_cube_add, "cube").driver_add("location", 0).driver.expression = f"{code} or 0"
    bpy.ops.wm.save_as_mainfile(filepath=path)


def main(data):
    folder = data["folder"]
    bpy.context.preferences.filepaths.use_scripts_auto_execute = False
    casts = still(f"{folder}/still.blend")
    moving(f"{folder}/moving.blend")
    scripted(f"{folder}/scripted.blend", f"{folder}/ran")
    # With auto-run on, the file does leave its mark.
    bpy.ops.wm.open_mainfile(filepath=f"{folder}/scripted.blend", use_scripts=True)
    return {"casts": casts}

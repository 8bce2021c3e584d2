"""Takes the pictures of docs/blender-sidebar.md. From the project's folder, after `npm run build`:

xvfb-run -s "-screen 0 1400x1000x24" blender --factory-startup --enable-event-simulate \\
    --window-geometry 0 0 1400 1000 --python test/panel/screenshots.py
"""

import os
import sys
import tempfile

import bpy
from mathutils import Euler

sys.dont_write_bytecode = True
sys.path.insert(0, os.path.abspath("blender-addon"))


def shoot(name):
    yield 0.7
    bpy.ops.screen.screenshot(filepath=os.path.abspath(f"docs/images/blender/{name}.png"))


def click(window, x, y):
    for event in (("MOUSEMOVE", "NOTHING"), ("LEFTMOUSE", "PRESS"), ("LEFTMOUSE", "RELEASE")):
        window.event_simulate(*event, x=x, y=y)
        yield 0.3


def build_scene(ops):
    bpy.data.batch_remove([bpy.data.objects["Cube"], bpy.data.objects["Camera"]])
    ops.add_target()
    bpy.context.object.location = (-0.2, 0.06, 0)
    bpy.ops.mesh.primitive_cylinder_add(
        radius=0.05, depth=0.22, vertices=64, location=(0.12, 0, 0), rotation=(1.57, 0, 0)
    )
    bpy.ops.object.shade_smooth(use_auto_smooth=True)
    ops.add_speckle(diameter=0.005)
    ops.add_stereo_rig(size=(640, 480), focal=600, distance=0.45)
    lens = bpy.context.object.data.truthcam
    lens.model, lens.opencv[0], lens.opencv[1] = "opencv", -0.35, 0.15
    bpy.data.lights["Light"].energy = 2000


def shoot_result(window, view):
    bpy.ops.mesh.primitive_uv_sphere_add(radius=0.04, location=(-0.02, -0.06, 0.04))
    bpy.ops.object.shade_smooth()
    ball, glass = bpy.context.object, bpy.data.materials.new("glass")
    ball.name, glass.use_nodes = "ball", True
    glass.node_tree.nodes["Principled BSDF"].inputs["Transmission"].default_value = 1
    ball.data.materials.append(glass)
    with bpy.context.temp_override(window=window, area=view):
        bpy.ops.screen.area_split(direction="VERTICAL", factor=0.499)
    yield 0.5
    editor = window.screen.areas[-1]
    editor.ui_type = "IMAGE_EDITOR"
    bpy.ops.truthcam.render()
    bpy.ops.truthcam.show_result(layer="trusted")
    yield 1
    yield from shoot("result")
    with bpy.context.temp_override(window=window, area=editor):
        bpy.ops.screen.area_close()
    yield 0.5
    bpy.data.objects.remove(ball)
    bpy.context.view_layer.objects.active = bpy.data.objects["left"]


def steps(window):
    import truthcam

    truthcam.register()
    os.environ["TRUTHCAM_HOME"] = folder = tempfile.mkdtemp()
    truthcam.sidebar.link._server_command = lambda: ["node", "dist/cli/main.js"]
    ops, state = bpy.ops.truthcam, bpy.context.window_manager.truthcam
    build_scene(ops)
    bpy.ops.wm.save_as_mainfile(filepath=f"{folder}/specimen.blend")
    view = next(area for area in window.screen.areas if area.type == "VIEW_3D")
    space = view.spaces.active
    space.show_region_ui, space.shading.color_type = True, "TEXTURE"
    space.region_3d.view_location, space.region_3d.view_distance = (0.08, 0.03, 0.17), 0.9
    space.region_3d.view_rotation = Euler((1.05, 0, 0.35)).to_quaternion()
    window.event_simulate("ESC", "PRESS")
    yield 2
    sidebar = next(region for region in view.regions if region.type == "UI")
    top, tab = sidebar.y + sidebar.height, sidebar.x + sidebar.width - 10
    yield from click(window, tab, top - 170)
    window.event_simulate("MOUSEMOVE", "NOTHING", x=200, y=300)
    yield from shoot("sidebar")
    for panel in (truthcam.sidebar.panels.Lens, truthcam.sidebar.panels.Sensor, truthcam.sidebar.panels.Camera):
        bpy.utils.unregister_class(panel)
    bpy.context.scene.truthcam.samples = 4
    ops.render("INVOKE_DEFAULT")
    while state.is_busy and state.progress < 10:
        yield 0.1
    yield from shoot("rendering")
    ops.cancel()
    while state.is_busy:
        yield 0.1
    yield from shoot_result(window, view)
    bpy.context.scene.truthcam.engine, bpy.context.scene.truthcam.samples = "builtin", 16
    space.show_region_ui, view.ui_type = False, "IMAGE_EDITOR"
    ops.preview()
    yield 1
    yield from shoot("preview")
    truthcam.sidebar.link.stop_own_server()
    os._exit(0)


def resume():
    with bpy.context.temp_override(window=bpy.context.window_manager.windows[0]):
        return next(running)


running = steps(bpy.context.window_manager.windows[0])
bpy.app.timers.register(resume, first_interval=1, persistent=True)

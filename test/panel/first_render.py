"""A first session: nothing is saved, the server is slow to start, and the render is looked through."""

import os
import runpy
import sys
from pathlib import Path
from types import SimpleNamespace

import blf
import bpy

helpers = runpy.run_path(str(Path(__file__).with_name("use_sidebar.py")))
install, refusal, until = (helpers[name] for name in ("install", "refusal", "until"))
add_holdout = runpy.run_path(str(Path(__file__).with_name("make_holdout.py")))["add_holdout"]
ICONS = bpy.types.UILayout.bl_rna.functions["label"].parameters["icon"].enum_items.keys()


class Recorder:
    """Takes down a panel's labels, since Blender lets no script read a layout."""

    def __init__(self):
        self.labels = []

    def __getattr__(self, kind):
        def add(*_, text="", icon="NONE", **__):
            assert icon in ICONS, icon
            if kind == "label":
                self.labels.append(text)
            return self

        return add


def labels_of(panel):
    area = next(area for area in bpy.data.screens["Layout"].areas if area.type == "VIEW_3D")
    region = next(region for region in area.regions if region.type == "UI")
    if bpy.app.background:
        region = SimpleNamespace(width=220, view2d=SimpleNamespace(region_to_view=lambda x, y: (x, y)))
    context = SimpleNamespace(**{**bpy.context.copy(), "region": region, "preferences": bpy.context.preferences})
    recorder = Recorder()
    panel.draw(SimpleNamespace(layout=recorder), context)
    return recorder.labels, max(blf.dimensions(0, text)[0] for text in recorder.labels) / region.width


def add_painted_square(name, x, color, is_float):
    """Its paint exists only in memory."""
    bpy.ops.mesh.primitive_plane_add(size=1, location=(x, 0.5, 0))
    image = bpy.data.images.new(name, 4, 4, float_buffer=is_float)
    image.pixels.foreach_set([*color, 1] * 16)
    material = bpy.data.materials.new(name)
    material.use_nodes = True
    nodes, links = material.node_tree.nodes, material.node_tree.links
    texture, emission = nodes.new("ShaderNodeTexImage"), nodes.new("ShaderNodeEmission")
    texture.image = image
    links.new(texture.outputs[0], emission.inputs[0])
    links.new(emission.outputs[0], nodes["Material Output"].inputs[0])
    bpy.context.object.data.materials.append(material)
    return texture


def shown_pixel(x, y):
    image = bpy.data.images["truthcam render"]
    at = 4 * ((image.size[1] - 1 - y) * image.size[0] + x)
    return [round(255 * value) for value in image.pixels[at : at + 4]]


def main(data):
    ops, found, gate = bpy.ops.truthcam, {}, Path(data["gate"])
    bpy.data.batch_remove(list(bpy.data.objects))
    module = install(data["zip"])
    sidebar = sys.modules[f"{module}.sidebar"]
    state, scene = bpy.context.window_manager.truthcam, bpy.context.scene
    if bpy.app.version >= (4, 2):
        bpy.context.preferences.system.use_online_access = True
    bpy.context.preferences.addons[module].preferences.program = data["launcher"]
    for area in bpy.data.screens["Layout"].areas:
        if area.type == "VIEW_3D" and not bpy.app.background:
            area.spaces.active.show_region_ui = True
    textures = [
        add_painted_square("bytes", -0.5, (1, 0, 0), False),
        add_painted_square("floats", 0.5, (0, 0.25, 0), True),
    ]
    add_holdout(0.6, (0.5, -0.5, 0))
    ops.add_stereo_rig(size=(40, 40), focal=40, distance=2, baseline=1e-6, convergence=0)
    bpy.data.cameras["left"].truthcam.encoding = "linear"
    scene.truthcam.samples, scene.truthcam.passes = 1, {"depth", "normal"}

    # The server cannot start before the gate is opened, so a button that waited for it would never return.
    if bpy.app.background:
        ops.render(wait=False)
    else:
        ops.connect("INVOKE_DEFAULT")
        ops.render("INVOKE_DEFAULT")
    yield 0.3
    found["whileStarting"] = [state.connection, state.status, state.is_busy]
    ops.cancel()
    yield from until(lambda: not state.is_busy)
    found["cancelledEarly"] = state.status
    ops.render(wait=False)
    gate.touch()
    yield from until(lambda: not state.is_busy)
    found["status"], found["warnings"], found["untrusted"] = state.status, state.warnings, state.untrusted
    found["paintKept"] = [[node.image.name, node.image.is_dirty, bool(node.image.packed_file)] for node in textures]
    found["images"] = sorted(image.name for image in bpy.data.images if image.source != "VIEWER")
    found["editors"] = [
        area.spaces.active.image.name
        for window in bpy.context.window_manager.windows
        for area in window.screen.areas
        if area.type == "IMAGE_EDITOR"
    ]
    found["layers"] = list(sidebar.result.latest.layers)
    found["image"] = [shown_pixel(10, 10), shown_pixel(30, 10)]
    state.shown.camera = "right"
    found["otherCamera"] = shown_pixel(30, 10)
    state.shown.layer = "depth"
    found["depth"] = [sidebar.result.latest.legend, shown_pixel(10, 10)[3], shown_pixel(10, 30)[3]]
    found["noLayer"] = refusal(ops.show_result, layer="flow x")
    ops.show_result(layer="trusted")
    found["trusted"] = [shown_pixel(30, 30), shown_pixel(10, 30)]

    sidebar.jobs.latest.own_warnings += [f"{'W' * 90} {number}\nand a second line" for number in range(6)]
    found["allWarnings"] = state.warnings
    found["labels"], found["widestLabel"] = labels_of(sidebar.panels.Output)

    ops.disconnect()
    gate.unlink()
    bpy.context.view_layer.objects.active = bpy.data.objects["hole"]
    if not bpy.app.background:
        ops.add_target("INVOKE_DEFAULT")
        yield 0.3
        assert "chessboard" not in bpy.data.objects
        gate.touch()
        yield from until(lambda: "chessboard" in bpy.data.objects)
        # The button returns before its answer, also once there is a connection.
        ops.add_target("INVOKE_DEFAULT", kind="dots")
        assert "dots" not in bpy.data.objects
        yield from until(lambda: "dots" in bpy.data.objects)
        bpy.context.view_layer.objects.active = bpy.data.objects["hole"]
    gate.touch()
    ops.add_speckle(diameter=0.1)
    found["speckleSpace"] = bpy.data.images["speckle"].colorspace_settings.name
    found["isUnsaved"] = not bpy.data.filepath and not os.path.exists("truthcam")
    bpy.ops.preferences.addon_disable(module=module)
    return found

"""A sheet of glowing white tiles before a black world, and a short way to build their node trees."""

import os
import runpy

import bpy
import numpy as np

shared = runpy.run_path(os.path.join(os.path.dirname(__file__), "make_blends.py"))
start, add, glowing, keys = (shared[name] for name in ("start", "add", "glowing", "keys"))
COLUMNS = 8
# The pixels along a unit, which is a tile's cell.
CELL = 32
VERSION = bpy.app.version


class Nodes:
    def __init__(self, tree):
        self.tree = tree

    def __call__(self, kind, *inputs, out=0, **settings):
        """An output of a new node. `inputs` go to the sockets that it shows, a capitalised setting to its own."""
        node = self.tree.nodes.new(kind if "Node" in kind else f"ShaderNode{kind}")
        for name, value in settings.items():
            if name[0].islower():
                setattr(node, name, value)
        named = [(node.inputs[name], value) for name, value in settings.items() if name[0].isupper()]
        for socket, value in [*zip([each for each in node.inputs if each.enabled], inputs, strict=False), *named]:
            if isinstance(value, bpy.types.NodeSocket):
                self.tree.links.new(value, socket)
            elif value is not None:
                socket.default_value = value
        outputs = [each for each in node.outputs if each.enabled]
        return node.outputs[out] if isinstance(out, str) else outputs[out] if outputs else None

    def math(self, operation, *operands):
        return self("Math", *operands, operation=operation)

    def white(self):
        return self("Emission", (1, 1, 1, 1))

    def cut(self, alpha):
        return self("MixShader", alpha, self("BsdfTransparent"), self.white())

    def principled(self, alpha=1.0):
        glow = {"Emission" if VERSION < (4, 0) else "Emission Color": (1, 1, 1, 1), "Emission Strength": 1}
        return self("BsdfPrincipled", Alpha=alpha, **glow)

    def uv(self):
        return self("TexCoord", out="UV")


def material(name, surface=None, volume=None):
    """`surface` and `volume` take `Nodes`, and give the shader."""
    made = bpy.data.materials.new(name)
    made.use_nodes = True
    made.node_tree.nodes.clear()
    nodes = Nodes(made.node_tree)
    nodes("OutputMaterial", *(build and build(nodes) for build in (surface, volume)))
    return made


def group(kind, inputs, outputs):
    """Its `Nodes`, the sockets of its inputs, and a function that connects its outputs."""
    tree = bpy.data.node_groups.new("group", f"{kind}NodeTree")
    for side, types in (("INPUT", inputs), ("OUTPUT", outputs)):
        for each in types:
            if VERSION < (4, 0):
                (tree.inputs if side == "INPUT" else tree.outputs).new(f"NodeSocket{each}", each)
            else:
                tree.interface.new_socket(each, in_out=side, socket_type=f"NodeSocket{each}")
    nodes = Nodes(tree)
    return nodes, tree.nodes.new("NodeGroupInput").outputs, lambda *values: nodes("NodeGroupOutput", *values)


def geometry_nodes(item, build):
    nodes, inputs, finish = group("Geometry", ["Geometry"], ["Geometry"])
    finish(build(nodes, inputs[0]))
    item.modifiers.new("nodes", "NODES").node_group = nodes.tree
    return item


def image(rgba, **settings):
    """`rgba` gives the channels from x and y, which run from 0 to 1."""
    y, x = (np.mgrid[:24, :32] + 0.5) / [[[24]], [[32]]]
    made = bpy.data.images.new("picture", 32, 24, alpha=True, **settings)
    made.pixels = np.stack(np.broadcast_arrays(*rgba(x, y)), -1).astype(float).ravel()
    made.pack()
    return made


def leaf():
    return image(lambda x, y: (1, 1, 1, (x - 0.4) ** 2 + 2 * (y - 0.55) ** 2 < 0.15))


class Sheet:
    def __init__(self, rows, frames=1):
        self.scene, self.rows, self.names = start(COLUMNS * CELL, rows * CELL), rows, []
        self.scene.frame_end = frames
        self.scene.render.engine = "CYCLES"
        self.scene.camera = add(bpy.ops.object.camera_add, "cam", location=(0, 0, 10), rotation=(0, 0, 0))
        lens = self.scene.camera.data
        lens.lens, lens.sensor_fit, lens.sensor_width = 100, "HORIZONTAL", 10 * COLUMNS

    def place(self, name):
        row, column = divmod(len(self.names), COLUMNS)
        assert row < self.rows
        self.names.append(name)
        return column - (COLUMNS - 1) / 2, (self.rows - 1) / 2 - row, 0

    def tile(self, name, surface=Nodes.white, volume=None, kind="grid", size=0.8):
        item = add(getattr(bpy.ops.mesh, f"primitive_{kind}_add"), name, size=size, location=self.place(name))
        item.data.materials.append(material(name, surface, volume))
        return item

    def save(self, path):
        self.scene.frame_set(1)
        bpy.ops.wm.save_as_mainfile(filepath=path)
        return self.names

"""Saves the .blend files of cutouts.test.ts. Every tile has holes, each by other nodes."""

import os
import runpy
import struct
import zlib

import bpy
import numpy as np

tiles = runpy.run_path(os.path.join(os.path.dirname(__file__), "tiles.py"))
Sheet, add, keys, group, image, leaf, material = (
    tiles[name] for name in ("Sheet", "add", "keys", "group", "image", "leaf", "material")
)


def deep_png(path):
    """Sixteen bits, with grey rising to the right and alpha downwards."""
    y, x = np.mgrid[:32, :32] * 2114
    rows = b"".join(b"\0" + row.tobytes() for row in np.stack([x, x, x, y], -1).astype(">u2"))
    chunks = (b"IHDR" + struct.pack(">2I5B", 32, 32, 16, 6, 0, 0, 0), b"IDAT" + zlib.compress(rows), b"IEND")
    with open(path, "wb") as file:
        file.write(b"\x89PNG\r\n\x1a\n")
        for chunk in chunks:
            file.write(struct.pack(">I", len(chunk) - 4) + chunk + struct.pack(">I", zlib.crc32(chunk)))
    return path


def pictured(path):
    sheet, picture = Sheet(4), leaf()
    stripes = image(lambda x, y: (1.0 * (x > 0.3), 1.0 * (y > 0.6), 0.5, 1))
    grey = image(lambda x, y: (*[x] * 3, 1))

    def alpha(n, vector=None, **settings):
        return n("TexImage", vector, out="Alpha", **{"image": picture, **settings})

    def cut(name, build):
        return sheet.tile(name, lambda n: n.cut(build(n)))

    def sharp(n, value, level=0.5):
        return n.math("GREATER_THAN", value, level)

    sheet.tile("principled", lambda n: n.principled(alpha(n)))
    sheet.tile("translucent", lambda n: n("AddShader", n.principled(alpha(n)), n("BsdfTranslucent")))
    inner, given, finish = group("Shader", ["Float", "Shader"], ["Shader"])
    finish(inner("MixShader", given[0], inner("BsdfTransparent"), given[1]))
    outer, given, finish = group("Shader", ["Vector"], ["Shader"])
    finish(outer("Group", alpha(outer, given[0]), outer("NodeReroute", outer.white()), node_tree=inner.tree))
    sheet.tile("grouped", lambda n: n("Group", n.uv(), node_tree=outer.tree))
    for kind in ("POINT", "TEXTURE"):
        parts = (0.2, -0.1, 0.3), (0.3, -0.4, 0.9), (1.4, 0.7, 1)
        cut(kind, lambda n, kind=kind, parts=parts: alpha(n, n("Mapping", n.uv(), *parts, vector_type=kind)))
    cut("VECTOR", lambda n: alpha(n, n("Mapping", n.uv(), (0, 0, 0.5), (2, 1, 1), vector_type="VECTOR")))
    for mode in bpy.types.ShaderNodeTexImage.bl_rna.properties["extension"].enum_items.keys():  # noqa: SIM118
        cut(mode, lambda n, mode=mode: alpha(n, n("Mapping", n.uv(), (-0.3, -0.6, 0), Scale=(2, 2, 1)), extension=mode))
    solid = image(lambda x, y: (1, 1, 1, 1 + 0 * x))
    cut("decal", lambda n: alpha(n, n("Mapping", n.uv(), Scale=(1.5, 1.3, 1)), image=solid, extension="CLIP"))
    for mode in ("Closest", "Cubic"):
        cut(mode, lambda n, mode=mode: alpha(n, n("Mapping", n.uv(), Scale=(0.5, 0.5, 1)), interpolation=mode))
    cut("object", lambda n: alpha(n, n("TexCoord", out="Object"))).scale = 1.1, 0.9, 3
    projector = add(bpy.ops.object.empty_add, "projector", location=(1, 2, 3), rotation=(0.2, 0.1, 0.7))
    cut("projected", lambda n: alpha(n, n("TexCoord", out="Object", object=projector)))
    cut("world", lambda n: alpha(n, n("NewGeometry", out="Position")))
    bent = cut("generated", lambda n: alpha(n, n("TexCoord", out="Generated")))
    bend = bent.modifiers.new("bend", "SIMPLE_DEFORM")
    bend.deform_method, bend.deform_axis, bend.factor = "TAPER", "X", 0.5
    layers = cut("second-uv", lambda n: alpha(n, n("UVMap", uv_map="other"))).data.uv_layers
    for loop in layers.new(name="other").data:
        loop.uv = 1.5 * loop.uv.yx
    cut("colour", lambda n: sharp(n, n("TexImage", image=stripes)))
    cut("encoded", lambda n: sharp(n, n("TexImage", image=grey), 0.3))
    cut("channel", lambda n: n("SeparateColor", n("TexImage", image=stripes), out=1))
    cut("inverted", lambda n: n("Invert", 1, alpha(n)))

    def ramped(n):
        color = n("ValToRGB", n("SeparateXYZ", n.uv()))
        color.node.color_ramp.interpolation = "CONSTANT"
        color.node.color_ramp.elements[1].position = 0.37
        return color

    def muted(n):
        value = n.math("MULTIPLY", alpha(n), 0)
        value.node.mute = True
        return value

    cut("ramp", ramped)
    cut("muted", muted)
    cut("checker", lambda n: n("TexChecker", Scale=3, out=1))
    mesh = cut("painted", lambda n: sharp(n, n("VertexColor", layer_name="paint", out="Alpha"))).data
    paint = [value for vertex in mesh.vertices for value in (0, 0, 0, 0.45 + vertex.co.x + vertex.co.y / 3)]
    mesh.color_attributes.new("paint", "FLOAT_COLOR", "POINT").data.foreach_set("color", paint)
    mesh = cut("faces", lambda n: n("Attribute", attribute_name="keep", out="Fac")).data
    mesh.attributes.new("keep", "FLOAT", "FACE").data.foreach_set(
        "value", np.arange(len(mesh.polygons)) // 30 % 2 * 1.0
    )
    cut("named", lambda n: sharp(n, n("SeparateXYZ", n("Attribute", attribute_name="generated", out="Vector"), out=1)))
    if bpy.app.version >= (4, 0):
        weighted = cut("weighted", lambda n: sharp(n, n("Attribute", attribute_name="weight", out="Fac"), 0.4))
        weighted.vertex_groups.new(name="weight").add(range(50), 1, "ADD")
    deep = bpy.data.images.load(deep_png(f"{path}.png"))
    cut("deep", lambda n: sharp(n, n("TexImage", image=deep), 0.1))
    tinted = cut("tinted", lambda n: sharp(n, n("SeparateXYZ", n.uv()), n("ObjectInfo", out="Alpha")))
    tinted.color[3] = 0.3
    sided = cut("sided", lambda n: n("NewGeometry", out="Backfacing"))
    sided.scale.x = -1
    for polygon in sided.data.polygons[:40]:
        polygon.flip()
    return sheet.save(path)


def modes(node, name):
    return getattr(bpy.types, f"ShaderNode{node}").bl_rna.properties[name].enum_items.keys()


def computed(path):
    """Stripes along the contour lines of what each mode of each node computes."""
    sheet = Sheet(11)

    def striped(name, build):
        def surface(n):
            point = n("Mapping", n.uv(), (-0.83, -0.71, 0.27), (0.3, 0.2, 0.1), (2, 2, 1))
            x, y, z = n("SeparateXYZ", point).node.outputs
            value = build(n, point, x, y, z)
            return n.cut(
                n.math("GREATER_THAN", n.math("SINE", n.math("MULTIPLY_ADD", value, 9, n.math("ADD", x, 1))), 0)
            )

        sheet.tile(name, surface)

    for mode in sorted(set(modes("Math", "operation")) - {"SINH", "COSH", "TANH"}):
        striped(f"math-{mode}", lambda n, p, x, y, z, mode=mode: n.math(mode, x, y, z))
    for mode in sorted(set(modes("VectorMath", "operation")) - {"PROJECT", "REFLECT", "REFRACT", "FACEFORWARD"}):
        striped(f"vector-{mode}", lambda n, p, x, y, z, mode=mode: n("VectorMath", p, y, z, operation=mode))
    for mode in ("MIX", "ADD", "SUBTRACT", "MULTIPLY", "SCREEN", "DIFFERENCE", "DARKEN", "LIGHTEN"):
        striped(f"mix-{mode}", lambda n, p, x, y, z, mode=mode: n("Mix", x, p, y, data_type="RGBA", blend_type=mode))
    for mode in modes("MapRange", "interpolation_type"):
        striped(
            f"range-{mode}", lambda n, p, x, y, z, mode=mode: n("MapRange", y, 0.9, -0.4, z, 1, interpolation_type=mode)
        )
    for mode in modes("TexGradient", "gradient_type"):
        striped(f"gradient-{mode}", lambda n, p, x, y, z, mode=mode: n("TexGradient", p, gradient_type=mode, out=1))
    striped("mix", lambda n, p, x, y, z: n("Mix", x, y, z))
    striped("clamp", lambda n, p, x, y, z: n("Clamp", y, x, z, clamp_type="RANGE"))
    striped("contrast", lambda n, p, x, y, z: n("RGBToBW", n("BrightContrast", n("CombineXYZ", z, x, y), 0.2, 0.5)))
    return sheet.save(path)


def changing(path):
    sheet, picture = Sheet(1, frames=3), leaf()

    def alpha(n, vector=None):
        return n("TexImage", vector, image=picture, out="Alpha")

    def fading(n):
        shader = n.principled()
        keys(shader.node.inputs["Alpha"], "default_value", (1, 0, 1))
        return shader

    def scrolling(n):
        vector = n("Mapping", n.uv())
        keys(vector.node.inputs["Location"], "default_value", [(0.2 * step, 0, 0) for step in range(3)])
        return n.principled(alpha(n, vector))

    def driven(n):
        inner, _, finish = group("Shader", [], ["Float"])
        level = inner("Value")
        level.driver_add("default_value").driver.expression = "frame / 4"
        finish(level)
        return n.cut(n.math("LESS_THAN", n("SeparateXYZ", n.uv()), n("Group", node_tree=inner.tree)))

    def swap(n, geometry):
        is_late = n.math("GREATER_THAN", n("GeometryNodeInputSceneTime", out="Frame"), 1.5)
        return n("GeometryNodeSetMaterial", geometry, is_late, material("late", lambda m: m.cut(alpha(m))))

    sheet.tile("fading", fading)
    sheet.tile("scrolling", scrolling)
    sheet.tile("driven", driven)
    tiles["geometry_nodes"](sheet.tile("swapped"), swap)
    build = sheet.tile("remeshed", lambda n: n.cut(alpha(n))).modifiers.new("build", "BUILD")
    build.frame_start, build.frame_duration = -3, 6
    warp = sheet.tile("warped", lambda n: n.cut(alpha(n))).modifiers.new("warp", "UV_WARP")
    keys(warp, "offset", [(0, 0.15 * step) for step in range(3)])
    # Debian's Blender 3.4 has an importer that fails on the numpy beside it.
    if bpy.app.version >= (4, 0):
        item = sheet.tile("imported", lambda n: n.principled(n.math("ROUND", alpha(n))))
        bpy.ops.export_scene.gltf(filepath=f"{path}.glb", use_selection=True)
        bpy.data.objects.remove(item)
        bpy.ops.import_scene.gltf(filepath=f"{path}.glb")
    return sheet.save(path)


def main(data):
    return {make.__name__: make(f"{data['folder']}/{make.__name__}.blend") for make in (pictured, computed, changing)}

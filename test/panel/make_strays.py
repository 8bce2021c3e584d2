"""Saves the .blend files of trust.test.ts."""

import os
import runpy

import bpy

tiles = runpy.run_path(os.path.join(os.path.dirname(__file__), "tiles.py"))
Sheet, add, material, geometry_nodes = (tiles[name] for name in ("Sheet", "add", "material", "geometry_nodes"))
CUBE = {"kind": "cube", "size": 0.6}


def strays(path):
    """The first two rows hold what truth cannot follow, and the third what it can. A wall is behind the left half."""
    sheet = Sheet(3)
    sheet.tile("glass", lambda n: n("BsdfGlass"), **CUBE)
    sheet.tile("holdout", **CUBE).is_holdout = True
    sheet.tile("smoke", None, lambda n: n("VolumeScatter", Density=2), **CUBE)
    sheet.tile("ink", None, lambda n: n("VolumeAbsorption", (0, 0, 0, 1)), **CUBE)
    fire = material("fire", lambda n: n("BsdfTransparent"), lambda n: n.white())
    geometry_nodes(sheet.tile("fire", **CUBE), lambda n, mesh: n("GeometryNodeSetMaterial", mesh, Material=fire))
    sheet.tile("masked", lambda n: n("Holdout"))
    sheet.tile("catcher", lambda n: n("BsdfDiffuse")).is_shadow_catcher = True
    sheet.tile("veil", lambda n: n.principled(0.3))
    lamp = add(bpy.ops.object.light_add, "lamp", type="AREA", location=sheet.place("lamp"), rotation=(3.14159, 0, 0))
    lamp.data.size, lamp.visible_camera = 0.8, True
    sheet.tile("ghost", lambda n: n("AddShader", n("BsdfTransparent"), n.white()))
    sheet.tile("tinted", lambda n: n.principled(0.5), **CUBE)
    bumped = sheet.tile("bumped").active_material
    nodes = tiles["Nodes"](bumped.node_tree)
    bumped.node_tree.links.new(
        nodes("Displacement", 0.55, Scale=1), bumped.node_tree.nodes["Material Output"].inputs[2]
    )
    (bumped.cycles if bpy.app.version < (4, 1) else bumped).displacement_method = "DISPLACEMENT"
    hair = sheet.tile("hairy", size=0.6).modifiers.new("hair", "PARTICLE_SYSTEM").particle_system.settings
    hair.type, hair.count, hair.hair_length, hair.radius_scale, hair.tip_radius = "HAIR", 3000, 0.2, 0.08, 1
    sheet.tile("noisy", lambda n: n.cut(n.math("GREATER_THAN", n("TexNoise"), 5)))
    # It lies nearer to the camera than half the way to any mesh.
    snow = geometry_nodes(
        sheet.tile("snow", size=0.1), lambda n, mesh: n("GeometryNodeMeshToPoints", mesh, Radius=0.03)
    )
    snow.location = 0.2 * snow.location.x, 0.2 * snow.location.y, 8
    sheet.tile("toon", lambda n: n("ShaderToRGB", n.white()))
    for side in ("left", "right"):
        sheet.tile(f"plain-{side}", lambda n: n("BsdfPrincipled"), **CUBE)
        sheet.tile(f"mirror-{side}", lambda n: n("BsdfPrincipled", Metallic=1, Roughness=0), **CUBE)
        sheet.tile(f"air-{side}", None, lambda n: n("VolumeScatter", Density=0.002), **CUBE)
        sheet.tile(f"nearly-{side}", lambda n: n.principled(0.99))
    wall = add(bpy.ops.mesh.primitive_plane_add, "wall", size=8, location=(-4, 0, -1))
    wall.data.materials.append(material("wall", lambda n: n("BsdfDiffuse")))
    return sheet.save(path)


def agreeing(path):
    """Wires and specks far thinner than a pixel, a floor that runs to the horizon, and things that move."""
    sheet, mesh = Sheet(4, frames=3), bpy.ops.mesh
    add(mesh.primitive_plane_add, "floor", size=20000, location=(0, -1.5, 0), rotation=(1.5708, 0, 0))
    for index, radius in enumerate((1e-2, 1e-3, 1e-4, 1e-5)):
        # The first of each pair runs along the centres of a column of pixels.
        for x, turn in (((index - 40.5) / 32 - index, 0), (index, 0.3 + index)):
            add(
                mesh.primitive_cylinder_add,
                "wire",
                radius=radius,
                depth=9,
                location=(x, 0, 0),
                rotation=(1.5708, 0, turn),
            )
    for index in range(40):
        place, turn = (0.17 * index - 3.3, -0.5, 0.1 * (index % 7)), (1.3, 0.02 * index, 0.11 * index)
        add(mesh.primitive_cylinder_add, "string", radius=0.004, depth=6, location=place, rotation=turn)
    speck = add(mesh.primitive_ico_sphere_add, "speck", radius=0.008, subdivisions=1)
    speck.parent = add(
        mesh.primitive_grid_add, "specks", size=3, x_subdivisions=24, y_subdivisions=24, location=(2, 1, 1)
    )
    speck.parent.instance_type = "VERTS"
    add(mesh.primitive_monkey_add, "far", size=400, location=(-900, 400, -5000))
    add(bpy.ops.object.text_add, "writing", location=(-3, 1, 0.5))
    moving = add(mesh.primitive_monkey_add, "moving", size=1.2)
    for axis, formula in enumerate(("0.25 * frame - 1", "-1.2", "0.3 * frame")):
        moving.driver_add("location", axis).driver.expression = formula
    add(bpy.ops.object.light_add, "lamp", type="POINT", location=(0, 1, 3))
    return sheet.save(path)


def simulated(path):
    """Three bodies drift to the right. Beside it are saved one with less gravity, and one that is baked."""
    sheet = Sheet(3, frames=5)
    sheet.scene.gravity = (60, 0, 0)
    sheet.tile("rigid", **CUBE)
    bpy.ops.rigidbody.object_add()
    cloth = sheet.tile("cloth")
    cloth.location = -3.5, 0, 0
    cloth.modifiers.new("cloth", "CLOTH")
    if bpy.app.version >= (4, 0):

        def creep(n, geometry):
            start, end = (n.tree.nodes.new(f"GeometryNodeSimulation{side}") for side in ("Input", "Output"))
            start.pair_with_output(end)
            n.tree.links.new(geometry, start.inputs["Geometry"])
            moved = n("GeometryNodeSetPosition", start.outputs["Geometry"], Offset=(0.2, 0, 0))
            n.tree.links.new(moved, end.inputs["Geometry"])
            return end.outputs["Geometry"]

        geometry_nodes(sheet.tile("zone", **CUBE), creep).location = -3.5, -1, 0
    names = sheet.save(path)
    sheet.scene.gravity.x = 20
    sheet.save(path.replace("simulated.", "lighter."))
    bpy.ops.ptcache.bake_all(bake=True)
    sheet.save(path.replace("simulated.", "baked."))
    return names


def main(data):
    return {make.__name__: make(f"{data['folder']}/{make.__name__}.blend") for make in (strays, agreeing, simulated)}

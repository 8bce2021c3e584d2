"""Saves the .blend files of rigs.test.ts."""

import os
import runpy

import bpy

tiles = runpy.run_path(os.path.join(os.path.dirname(__file__), "tiles.py"))
Sheet, add, keys, geometry_nodes = (tiles[name] for name in ("Sheet", "add", "keys", "geometry_nodes"))


def dwindling(path):
    """Each row starts with six squares, and all but `steady` lose one in frame 1: the first, but for `docked`."""
    sheet = Sheet(8, frames=3)

    def row(name, y, speed, has_id=False, lost=1, gained=0, is_last=False, is_realized=False):
        def build(n, square):
            frame = n.math("SUBTRACT", n("GeometryNodeInputSceneTime", out="Frame"), 1)
            is_late, index = n.math("MINIMUM", frame, 1), n("GeometryNodeInputIndex")
            start = n("CombineXYZ", n.math("MULTIPLY_ADD", frame, speed, -3.5))
            points = n("GeometryNodeMeshLine", n.math("MULTIPLY_ADD", is_late, gained, 6), start, (1, 0, 0))
            rank = n.math("SUBTRACT", 5, index) if is_last else index
            if has_id:
                points = n("GeometryNodeSetID", points, ID=index)
            points = n(
                "GeometryNodeDeleteGeometry", points, n.math("LESS_THAN", rank, n.math("MULTIPLY", is_late, lost))
            )
            squares = n("GeometryNodeInstanceOnPoints", points, Instance=square)
            return n("GeometryNodeRealizeInstances", squares) if is_realized else squares

        maker = geometry_nodes(sheet.tile(name, kind="plane", size=0.5), build)
        maker.location = 0, y + 1.5, 0
        return maker

    row("still", 2, 0)
    row("moving", 1, 0.125)
    row("named", 0, 0.125, has_id=True)
    row("steady", -1, 0.125, lost=0)
    row("replaced", -2, 0, gained=1)
    row("docked", -3, 0.125, has_id=True, is_last=True)
    row("carried", -4, 0, gained=1).driver_add("location", 0).driver.expression = "0.125 * (frame - 1)"
    row("realized", -5, 0, gained=1, is_realized=True)
    sheet.save(path)


def rigged(path):
    """The camera circles a bone that is 7 units before it. Of two spheres, one is mirrored from frame 1 on."""
    sheet = Sheet(2, frames=3)
    sheet.scene.render.engine = "BLENDER_EEVEE_NEXT" if (4, 2) <= bpy.app.version < (5, 0) else "BLENDER_EEVEE"
    rig = add(bpy.ops.object.armature_add, "rig", location=(0.3, 0, -4))
    rig.pose.bones[0].location = -0.3, 7, 0
    pivot = add(bpy.ops.object.empty_add, "pivot", location=(0, 0, 3))
    keys(pivot, "rotation_euler", [(0.013 * step, 0.017 * step, 0) for step in range(3)])
    camera = sheet.scene.camera
    camera.parent, camera.location.z = pivot, 7
    blur = camera.data.dof
    blur.use_dof, blur.focus_object, blur.focus_subtarget = True, rig, rig.pose.bones[0].name
    add(bpy.ops.mesh.primitive_uv_sphere_add, "mirrored", radius=0.6, location=(-1, 0, 0)).scale.y = -1
    flipping = add(bpy.ops.mesh.primitive_uv_sphere_add, "flipping", radius=0.6, location=(1, 0, 0))
    keys(flipping, "scale", [(1, 1, 1), (-1, 1, 1), (-1, 1, 1)])
    sheet.tile("toon", lambda n: n("ShaderToRGB", n.white()))
    sheet.tile("shell").active_material.use_backface_culling = True
    sheet.save(path)


def main(data):
    return [make(f"{data['folder']}/{make.__name__}.blend") for make in (dwindling, rigged)]

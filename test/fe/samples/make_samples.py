"""Writes the samples beside this file with real VTK and Gmsh, which are too large to install for every test run.

pip install numpy vtk==9.7.1 gmsh==4.15.2 && python make_samples.py
"""

import os

import gmsh
import numpy as np
from vtkmodules import vtkCommonCore as core
from vtkmodules import vtkCommonDataModel as model
from vtkmodules import vtkIOLegacy as legacy
from vtkmodules import vtkIOXML as xml
from vtkmodules.util.numpy_support import numpy_to_vtk


def displacement(points, step=1):
    x, y, z = points.T
    return np.column_stack([x * y, y - z, x + 2]) * step / 8


def add_nodes(dataset, points):
    dataset.SetPoints(core.vtkPoints())
    dataset.GetPoints().SetData(numpy_to_vtk(points, deep=True))
    vectors = numpy_to_vtk(displacement(points), deep=True)
    vectors.SetName("my disp")
    vectors.SetComponentName(0, "along")
    vectors.GetRange(-1)  # Makes the writers add metadata.
    dataset.GetPointData().SetVectors(vectors)
    scalars = numpy_to_vtk(points[:, 0].astype(np.float32), deep=True)
    scalars.SetName("heat")
    dataset.GetPointData().SetScalars(scalars)
    note = core.vtkStringArray()
    note.SetName("note")
    note.InsertNextValue("two words " * 9)
    dataset.GetFieldData().AddArray(note)


def write(writer, dataset, name, **settings):
    for key, value in settings.items():
        getattr(writer, f"Set{key}")(value)
    writer.SetInputData(dataset)
    writer.SetFileName(name)
    writer.Write()


def write_vtk():
    """One cell of each type, its nodes at VTK's own parametric coordinates; then a pixel and a voxel."""
    grid, points = model.vtkUnstructuredGrid(), []
    for place, kind in enumerate([3, 21, 5, 22, 9, 23, 28, 10, 24, 12, 25, 29, 13, 8, 11]):
        cell = model.vtkGenericCell()
        cell.SetCellType(kind)
        count = cell.GetNumberOfPoints()
        grid.InsertNextCell(kind, count, range(len(points), len(points) + count))
        points += list(np.reshape(cell.GetParametricCoords(), (count, 3)) + [2 * place, 0, 0])
    add_nodes(grid, np.array(points))
    for name, settings in {
        "lz4": {"CompressorType": 2, "BlockSize": 1024, "EncodeAppendedData": False},
        "big-endian": {"ByteOrder": 0, "BlockSize": 512, "HeaderType": 64},
        "raw": {"CompressorType": 0, "EncodeAppendedData": False},
        "ascii": {"DataMode": 0},
    }.items():
        write(xml.vtkXMLUnstructuredGridWriter(), grid, f"cells-{name}.vtu", **settings)
    write(legacy.vtkUnstructuredGridWriter(), grid, "cells-42-binary.vtk", FileVersion=42, FileType=2)
    write(legacy.vtkUnstructuredGridWriter(), grid, "cells-51-ascii.vtk", FileVersion=51, FileType=1)

    sheet = model.vtkPolyData()
    sheet.AllocateEstimate(3, 4)
    for kind, nodes in [(3, [0, 4]), (9, [0, 1, 2, 3]), (5, [1, 4, 2])]:
        sheet.InsertNextCell(kind, len(nodes), nodes)
    add_nodes(sheet, np.array([[0.0, 0, 0], [1, 0, 0], [1, 1, 0], [0, 1, 0], [2, 0, 0]]))
    write(legacy.vtkPolyDataWriter(), sheet, "sheet.vtk", FileVersion=42)


def write_gmsh(name, layers, recombine, order, **options):
    """A unit cube with two steps of displacement."""
    gmsh.initialize()
    gmsh.option.setNumber("General.Terminal", 0)
    square = gmsh.model.occ.addRectangle(0, 0, 0, 1, 1)
    # A volume without layers is filled with tetrahedra, and with pyramids on its quadrangles.
    counts = [] if name.startswith("pyramid") else [layers]
    gmsh.model.occ.extrude([(2, square)], 0, 0, 1, counts, recombine=name != "tetrahedron10")
    gmsh.model.occ.synchronize()
    for _, curve in gmsh.model.getEntities(1):
        gmsh.model.mesh.setTransfiniteCurve(curve, 2)
    gmsh.model.mesh.setTransfiniteSurface(square)
    if recombine:
        gmsh.model.mesh.setRecombine(2, square)
    if name == "wedge6":
        gmsh.model.addPhysicalGroup(3, [1], name="steel")
        gmsh.model.addPhysicalGroup(3, [1], name="all")
    for key, value in {"ElementOrder": order, **options}.items():
        gmsh.option.setNumber(f"Mesh.{key}", value)
    gmsh.model.mesh.generate(3)
    tags = gmsh.model.mesh.getNodes()[0]
    gmsh.model.mesh.renumberNodes(tags, 100_000 - 7 * tags)
    tags, points, _ = gmsh.model.mesh.getNodes()
    view = gmsh.view.add("disp")
    for step in range(2):
        values = displacement(points.reshape(-1, 3), step)
        gmsh.view.addModelData(view, step, gmsh.model.getCurrent(), "NodeData", tags[::-1], values[::-1], step / 2)
    gmsh.view.write(view, f"{name}.msh")
    if name in ("hexahedron20", "tetrahedron10", "wedge6"):
        gmsh.write(f"{name}.inp")
    gmsh.finalize()


os.chdir(os.path.dirname(os.path.abspath(__file__)))
write_vtk()
write_gmsh("hexahedron27", 2, True, 2, MshFileVersion=4.1, Binary=1)
write_gmsh("hexahedron20", 2, True, 2, MshFileVersion=2.2, Binary=1, SecondOrderIncomplete=1)
write_gmsh("tetrahedron10", 1, False, 2, MshFileVersion=4.1, SaveParametric=1)
write_gmsh("wedge6", 2, False, 1, MshFileVersion=2.2)
write_gmsh("wedge15", 2, False, 2, MshFileVersion=4.1, Binary=1, SecondOrderIncomplete=1)
write_gmsh("wedge18", 2, False, 2, MshFileVersion=4.1, Binary=1)
write_gmsh("pyramid13", 1, True, 2, MshFileVersion=4.1, Binary=1, SecondOrderIncomplete=1)
write_gmsh("pyramid14", 1, True, 2, MshFileVersion=4.1, Binary=1)

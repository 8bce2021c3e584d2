import type { OtherFormat } from '../../support/other-formats.js';

const VIA_PARAVIEW = 'Open it in ParaView, apply Merge Blocks, and save it as .pvd with all its time steps.';
const VIA_MESHIO = 'Convert it: meshio convert IN OUT.vtu';

/** Finite-element formats that are not read, each with a way to one that is. */
export const OTHER_RESULTS: OtherFormat[] = [
  {
    name: 'an Abaqus database',
    extensions: 'odb fil cae sim',
    mend: 'Name the job\'s .inp file as the mesh, and export U at the nodes as CSV (Report, Field Output) for "displacement: { file }".',
  },
  {
    name: 'an Ansys result or database',
    extensions: 'rst rth rmg cdb db mechdb wbpj',
    mend: 'Read it with PyAnsys (ansys-dpf-core or ansys-mapdl-reader), and save each step as .vtu.',
  },
  {
    name: 'a Nastran result file',
    extensions: 'op2 xdb f06 pch',
    mend: 'Name the .bdf deck as the mesh, and save the displacements as CSV or NPY with pyNastran for "displacement: { file }".',
  },
  {
    name: 'an LS-DYNA deck',
    extensions: 'k key dyn',
    signature: /^(\$.*\r?\n)*\*KEYWORD\b/i,
    mend: 'Open it or its d3plot in ParaView, apply Merge Blocks, and save it as .pvd.',
  },
  { name: 'an LS-DYNA result', extensions: 'd3plot', mend: VIA_PARAVIEW },
  {
    name: 'a Radioss deck',
    extensions: 'rad',
    mend: 'Convert its animation files with anim_to_vtk, and list them in a .vtk.series file.',
  },
  { name: 'a MED file', extensions: 'med rmed', mend: `${VIA_MESHIO}, or save it as .pvd from Salome's ParaVis.` },
  { name: 'a CGNS file', extensions: 'cgns', mend: VIA_PARAVIEW },
  { name: 'an EnSight file', extensions: 'case encas', mend: VIA_PARAVIEW },
  { name: 'an OpenFOAM case', extensions: 'foam', mend: VIA_PARAVIEW },
  { name: 'a Tecplot file', extensions: 'plt szplt tec', signature: /^\s*VARIABLES\s*=/im, mend: VIA_PARAVIEW },
  { name: 'an ADIOS2 file', extensions: 'bp', mend: VIA_PARAVIEW },
  { name: 'a VTK file of several blocks', extensions: 'vtm vtmb vtpc vtpd', mend: VIA_PARAVIEW },
  {
    name: 'a structured VTK grid',
    extensions: 'vti vtr vts pvti pvtr pvts',
    mend: 'Open it in ParaView, apply Append Datasets, and save it as .vtu.',
  },
  { name: 'an FEBio file', extensions: 'feb xplt', mend: 'Export it as VTK from FEBio Studio.' },
  { name: 'a COMSOL file', extensions: 'mph mphtxt mphbin', mend: 'Export its data as .vtu from COMSOL.' },
  {
    name: 'a Marc result',
    extensions: 't16 t19',
    mend: 'Export the mesh as a Nastran deck and the displacements as CSV from Mentat.',
  },
  { name: 'a universal file', extensions: 'unv uff', mend: 'Convert it: gmsh IN -save -o OUT.msh' },
  { name: 'a Gmsh script or view', extensions: 'geo pos', mend: 'Open it in Gmsh, mesh it, and export it as .msh.' },
  {
    name: 'a Gmsh mesh of version 1',
    signature: /^\s*\$NOD\s/,
    mend: 'Convert it: gmsh IN -save -format msh41 -o OUT.msh',
  },
  { name: 'an MFEM mesh', signature: /^MFEM /, mend: "Save it with MFEM's ParaViewDataCollection." },
  { name: 'a Medit, Netgen or TetGen mesh', extensions: 'mesh meshb vol ele node', mend: VIA_MESHIO },
  { name: 'a Kratos, SU2, MOAB or FLAC3D mesh', extensions: 'mdpa su2 h5m f3grid', mend: VIA_MESHIO },
  { name: 'a Fluent mesh', extensions: 'cas', signature: /^\s*\(\d+ ["(\d]/, mend: VIA_MESHIO },
  { name: 'a GiD mesh', signature: /^\s*MESH\s.*dimension/i, mend: 'Export it from GiD as VTK or as a Nastran deck.' },
  {
    name: 'an AVS UCD mesh',
    signature: /^(#.*\r?\n)*[ \t]*(\d+[ \t]+){4}\d+[ \t]*\r?\n\s*\d+\s+[-\d.]/,
    mend: `${VIA_MESHIO} -i avsucd`,
  },
  {
    name: 'an Ansys APDL deck',
    signature: /^\s*\/(batch|prep7|com,|config|title,)/i,
    mend: 'Read it with PyAnsys (mapdl-archive), and save it as .vtu.',
  },
];

/** The same for files that are known by their whole name. */
export const OTHER_NAMES: [RegExp, string][] = [
  [/(^|[\\/.])d3plot\d*$/i, `this is an LS-DYNA result, which is not read. ${VIA_PARAVIEW}`],
  [
    /\.(e|exo|g|gen)(-s\d+)?\.\d+\.\d+$/i,
    "this is one processor's part of an Exodus file, which is not read. Join the parts: epu -auto FILE",
  ],
];

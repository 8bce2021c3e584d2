import type { OtherFormat } from '../../support/other-formats.js';

const VIA_BLENDER = 'Import it into Blender, and save a .blend file or export glTF.';
const VIA_ASSIMP = 'Convert it to glTF, as with "assimp export IN OUT.glb".';
const FROM_ITS_PROGRAM = 'Export glTF or OBJ from the program that made it.';
const TESSELLATE = 'Export it as STL, OBJ or glTF from your CAD program or FreeCAD, or mesh it with Gmsh.';

export const OTHER_MESHES: OtherFormat[] = [
  { name: 'an FBX file', extensions: 'fbx', signature: /^(Kaydara FBX|; FBX \d)/, mend: VIA_BLENDER },
  { name: 'a USD file', extensions: 'usd usda usdc usdz', signature: /^(PXR-USDC|#usda )/, mend: VIA_BLENDER },
  { name: 'an Alembic file', extensions: 'abc', signature: /^Ogawa/, mend: VIA_BLENDER },
  { name: 'a COLLADA file', extensions: 'dae zae', signature: /<COLLADA[\s>]/, mend: VIA_ASSIMP },
  { name: 'a 3D Studio file', extensions: '3ds', mend: VIA_ASSIMP },
  { name: 'a 3MF file', extensions: '3mf', mend: VIA_ASSIMP },
  { name: 'an AMF file', extensions: 'amf', mend: VIA_ASSIMP },
  { name: 'an OFF file', extensions: 'off', mend: VIA_ASSIMP },
  { name: 'a VRML or X3D file', extensions: 'wrl vrml x3d', signature: /^#VRML V/, mend: VIA_ASSIMP },
  { name: 'a LightWave file', extensions: 'lwo lws', mend: VIA_ASSIMP },
  { name: 'a VRM avatar', extensions: 'vrm', mend: 'It is glTF inside: rename it to .glb.' },
  { name: 'a bare Draco stream', extensions: 'drc', mend: 'Convert it with "draco_decoder -i IN -o OUT.ply".' },
  { name: 'a Blender file', extensions: 'blend', mend: 'Name it in the scene\'s "blend" key, and not as a mesh.' },
  { name: 'a material library', extensions: 'mtl', mend: 'Name the .obj file that uses it.' },
  { name: "a modelling program's own file", extensions: 'max ma mb c4d skp 3dm ztl hip', mend: FROM_ITS_PROGRAM },
  { name: 'a STEP file', extensions: 'step stp', signature: /^ISO-10303-21/, mend: TESSELLATE },
  { name: 'an IGES file', extensions: 'iges igs', mend: TESSELLATE },
  {
    name: 'a CAD file',
    extensions: 'brep sat x_t x_b sldprt sldasm catpart catproduct ipt iam f3d fcstd jt dwg dxf ifc',
    mend: TESSELLATE,
  },
  {
    name: 'a point cloud',
    extensions: 'pcd xyz pts ptx las laz e57 splat spz',
    mend: 'Turn it into a mesh first, as with MeshLab or CloudCompare, and save that as PLY.',
  },
  {
    name: "a robot's description",
    extensions: 'urdf sdf xacro',
    mend: 'List the meshes that it names as objects, or export the assembly as glTF.',
  },
];

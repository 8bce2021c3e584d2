import { extname } from 'node:path';
import { checkMesh } from '../../mesh/check-mesh.js';
import { joinMeshes, type TriangleMesh } from '../../mesh/triangle-mesh.js';
import { InputError, type Warn, within } from '../../support/errors.js';
import { refuseOtherFormats } from '../../support/other-formats.js';
import type { RunOptions } from '../../support/progress.js';
import { FE_EXTENSIONS, refuseOtherResults } from '../fe/read-fe-model.js';
import type { MeshFile } from './imported.js';
import { readObj } from './obj.js';
import { OTHER_MESHES } from './other-meshes.js';
import { readPly } from './ply.js';
import { readStl } from './stl.js';

export interface MeshFileOptions {
  /** Scene units in a metre. It scales glTF, the one format that states its unit. */
  unitsPerMetre: number;
  warn: Warn;
}

async function readByExtension(path: string, options: MeshFileOptions): Promise<MeshFile> {
  refuseOtherFormats(path, OTHER_MESHES);
  switch (extname(path).toLowerCase()) {
    case '.obj':
      return readObj(path, options.warn);
    case '.ply':
      return readPly(path, options.warn);
    case '.stl':
      return readStl(path, options.warn);
    case '.glb':
    case '.gltf':
      return (await import('../gltf/read-gltf.js')).readGltf(path, options);
    default:
      refuseOtherResults(path);
      throw new InputError(
        `${path}: a mesh cannot be read from a "${extname(path)}" file. ` +
          `Use .glb, .gltf, .obj, .ply or .stl, or for finite elements ${FE_EXTENSIONS}.`,
      );
  }
}

/** One NaN among the normals or colours would spread through the lighting. In `uvs` it stands for none. */
function checkImported(mesh: TriangleMesh): void {
  checkMesh(mesh);
  // Exporters write NaN for the normal of a face without area, and zero stands for none.
  const normals = mesh.normals?.values ?? [];
  for (let i = 0; i < normals.length; i++) if (!Number.isFinite(normals[i])) normals[i] = 0;
  const wrong =
    mesh.colors?.values.find((value) => !Number.isFinite(value)) ??
    mesh.uvs?.values.find((value) => Math.abs(value) === Infinity);
  if (wrong !== undefined)
    throw new InputError(`a vertex's colour or texture coordinate is ${wrong}. Export the file again.`);
}

/** Reads a file of triangles or polygons, chosen by its extension. */
export async function readMeshFile(path: string, options: MeshFileOptions): Promise<MeshFile> {
  const file = await readByExtension(path, options);
  if (!file.meshes.some(({ mesh }) => mesh.triangles.length > 0)) {
    throw new InputError(
      `${path}: it holds no triangles or polygons. It may be cut short; export it again with its faces.`,
    );
  }
  for (const { mesh } of file.meshes) within(path, () => checkImported(mesh));
  return file;
}

/** The triangles of an OBJ, PLY, STL or glTF file as one mesh. glTF is turned to Z up, and stays in metres. */
export async function readMesh(path: string, options: Pick<RunOptions, 'onWarning'> = {}): Promise<TriangleMesh> {
  const { meshes } = await readMeshFile(path, {
    unitsPerMetre: 1,
    warn: (message) => options.onWarning?.(`${path}: ${message}`),
  });
  return joinMeshes(meshes.map(({ mesh }) => mesh));
}

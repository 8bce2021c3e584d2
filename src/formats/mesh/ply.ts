import { dirname } from 'node:path';
import { readImage } from '../../image/image-file.js';
import type { TriangleMesh } from '../../mesh/triangle-mesh.js';
import { InputError, within } from '../../support/errors.js';
import { readBytes, resolveFrom } from '../../support/read-file.js';
import { type MeshFile, plainTexture } from './imported.js';
import { type PlyElement, type PlyProperty, parsePly } from './ply-table.js';
import { Polygons } from './polygons.js';
import { linearColors } from './vertex-colors.js';

const propertyOf = (element: PlyElement | undefined, name: string): PlyProperty | undefined =>
  element?.properties.find((property) => property.name === name);

/** The first of the name sets that the element has in full, interleaved. */
function columns(element: PlyElement | undefined, ...choices: string[][]): Float64Array | undefined {
  const names = choices.find((choice) => choice.every((name) => propertyOf(element, name)));
  const list = names?.find((name) => propertyOf(element, name)?.lengthType);
  if (list) throw new InputError(`the header makes a list of each vertex's ${list}. Export the file again.`);
  const parts = names?.map((name) => (propertyOf(element, name) as PlyProperty).values.toArray());
  return (
    parts &&
    Float64Array.from(
      { length: parts.length * parts[0].length },
      (_, i) => parts[i % parts.length][Math.floor(i / parts.length)],
    )
  );
}

const flipV = (uvs: Float64Array): Float64Array => uvs.map((value, i) => (i & 1 ? 1 - value : value));

function vertexColors(vertex: PlyElement | undefined): Float64Array | undefined {
  const rgb = columns(vertex, ['red', 'green', 'blue']);
  const type = propertyOf(vertex, 'red')?.type;
  return rgb && linearColors(rgb, type === 'Uint16' ? 65_535 : type?.startsWith('Float') ? undefined : 255);
}

function buildMesh(elements: PlyElement[]): TriangleMesh {
  const [vertex, face] = ['vertex', 'face'].map((name) => elements.find((element) => element.name === name));
  const positions = columns(vertex, ['x', 'y', 'z']);
  if (!positions) throw new InputError('its vertices have no x, y and z. Export the file again.');
  const list = propertyOf(face, 'vertex_indices') ?? propertyOf(face, 'vertex_index');
  if (!list?.lengthType) throw new InputError('it has no faces. Turn a point cloud into a mesh first.');
  const polygons = new Polygons();
  const indices = list.values.toArray();
  for (const length of list.lengths.toArray()) {
    const start = polygons.cornerVertices.length;
    const corners = indices.subarray(start, start + length);
    if (
      length < 3 ||
      !corners.every((index) => Number.isInteger(index) && index >= 0 && 3 * index < positions.length)
    ) {
      throw new InputError(
        `face ${polygons.count} needs three or more of the vertices 0 to ${positions.length / 3 - 1}, but has [${corners.subarray(0, 8)}]. Export the file again.`,
      );
    }
    for (const index of corners) polygons.cornerVertices.push(index);
    polygons.close();
  }
  const { triangles, corners } = polygons.triangulate(positions);
  const perVertex = (values: Float64Array | undefined) => values && { values, indices: triangles };
  const cornerUvs = propertyOf(face, 'texcoord')?.values.toArray();
  const vertexUvs = columns(vertex, ['s', 't'], ['u', 'v'], ['texture_u', 'texture_v']);
  return {
    positions,
    triangles,
    uvs:
      cornerUvs?.length === 2 * indices.length
        ? { values: flipV(cornerUvs), indices: corners }
        : perVertex(vertexUvs && flipV(vertexUvs)),
    normals: perVertex(columns(vertex, ['nx', 'ny', 'nz'])?.map((value) => (Number.isFinite(value) ? value : 0))),
    colors: perVertex(vertexColors(vertex)),
  };
}

/** Reads a text or binary PLY file, with its normals, colours, texture coordinates and `TextureFile`. */
export function readPly(path: string): MeshFile {
  const bytes = readBytes(path);
  return within(path, () => {
    const { elements, comments } = parsePly(bytes);
    const mesh = buildMesh(elements);
    const images = comments.flatMap((comment) => comment.match(/^TextureFile\s+(.+)/i)?.[1] ?? []);
    if (!mesh.uvs || images.length === 0) return { files: [path], meshes: [{ mesh, materials: [] }] };
    const materials = images.map((name) => {
      const imagePath = resolveFrom(dirname(path), name);
      return {
        color: [1, 1, 1] as [number, number, number],
        unlit: false,
        texture: plainTexture({ path: imagePath, load: () => readImage(imagePath) }),
      };
    });
    if (materials.length > 1)
      throw new InputError('it names several textures, and a PLY is read with one. Export it as OBJ or glTF.');
    return { files: [path], meshes: [{ mesh, materials }] };
  });
}

import { dirname } from 'node:path';
import type { CornerAttribute, TriangleMesh } from '../../mesh/triangle-mesh.js';
import { InputError, type Warn, within } from '../../support/errors.js';
import { readBytes, resolveFrom } from '../../support/read-file.js';
import { Unread } from '../../support/unread.js';
import { type ImportedMaterial, imageAt, type MeshFile, NO_COORDINATES, plainTexture } from './imported.js';
import { type PlyElement, type PlyProperty, parsePly } from './ply-table.js';
import { Polygons } from './polygons.js';
import { linearColors } from './vertex-colors.js';

const COLOR_NAMES = [
  ['red', 'green', 'blue'],
  ['diffuse_red', 'diffuse_green', 'diffuse_blue'],
  ['r', 'g', 'b'],
];

/** What scanners and editors measure or label, and the viewpoint that MeshLab saves. */
const HARMLESS = new RegExp(
  '^camera\\.|\\.(confidence|intensity|quality|flags|value|curvature|radius|density|label|class|category|segment|' +
    'instance|object|patch|index|id|texnumber|n[xyz]|(scalar|ambient|specular)_.*|.*_?id)$',
);

/** A file's properties as `element.property`. It remembers which were taken. */
class Properties {
  readonly unread = new Unread(['property', 'properties'], HARMLESS);
  private readonly byName = new Map<string, PlyProperty>();

  constructor(elements: PlyElement[]) {
    for (const { name: element, properties } of elements) {
      for (const property of properties) {
        const name = `${element}.${property.name}`;
        if (!this.byName.has(name)) this.byName.set(name, property);
        const values = property.values.view();
        const isOpaque = /alpha$/.test(name) && values.every((value) => value === values[0] && isFull(value, property));
        if (!isOpaque && values.some(Boolean)) this.unread.meet([name]);
      }
    }
  }

  peek(name: string): PlyProperty | undefined {
    return this.byName.get(name);
  }

  take(name: string): PlyProperty | undefined {
    this.unread.use(name);
    return this.peek(name);
  }

  /** The first of the name sets that the element has in full, interleaved, and the type of its first. */
  columns(element: string, ...choices: string[][]): { values: Float64Array; type: string } | undefined {
    const names = choices.find((choice) => choice.every((name) => this.peek(`${element}.${name}`)));
    if (!names) return undefined;
    const properties = names.map((name) => this.take(`${element}.${name}`) as PlyProperty);
    const list = properties.find(({ lengthType }) => lengthType);
    if (list) throw new InputError(`the header makes a list of each ${element}'s ${list.name}. Export the file again.`);
    const parts = properties.map(({ values }) => values.toArray());
    const values = Float64Array.from(
      { length: parts.length * parts[0].length },
      (_, i) => parts[i % parts.length][Math.floor(i / parts.length)],
    );
    return { values, type: properties[0].type };
  }

  colors(element: string): Float64Array | undefined {
    const rgb = this.columns(element, ...COLOR_NAMES);
    return rgb && linearColors(rgb.values, fullScaleOf(rgb.type), element);
  }
}

/** Floats may run to 1 or to 255. */
const fullScaleOf = (type: string): number | undefined =>
  type === 'Uint16' ? 65_535 : type.startsWith('Float') ? undefined : 255;

const isFull = (value: number, { type }: PlyProperty): boolean => value >= (fullScaleOf(type) ?? 1);

const flipV = (uvs: Float64Array): Float64Array => uvs.map((value, i) => (i & 1 ? 1 - value : value));

function* listsOf(property: PlyProperty | undefined): Generator<Float64Array> {
  const values = property?.values.toArray() ?? new Float64Array();
  let start = 0;
  for (const length of property?.lengths.toArray() ?? []) {
    yield values.subarray(start, start + length);
    start += length;
  }
}

/** The triangles of strips that −1 parts. A repeated vertex only turns a strip round. */
function* trianglesOfStrips(strips: Float64Array): Generator<Float64Array> {
  for (let i = 0, start = 0; i < strips.length; i++) {
    if (strips[i] === -1) start = i + 1;
    if (i - start < 2) continue;
    const [a, b, c] = strips.subarray(i - 2, i + 1);
    if (a !== b && b !== c && a !== c)
      yield (i - start) % 2 === 0 ? Float64Array.of(a, b, c) : Float64Array.of(b, a, c);
  }
}

function readPolygons(properties: Properties, vertexCount: number): Polygons {
  const [faces, strips] = ['face', 'tristrips'].map(
    (element) => properties.take(`${element}.vertex_indices`) ?? properties.take(`${element}.vertex_index`),
  );
  if (!faces?.lengthType && !strips?.lengthType)
    throw new InputError('it has no faces. Turn a point cloud into a mesh first.');
  const polygons = new Polygons();
  const add = (corners: Float64Array): void => {
    if (corners.length < 3 || !corners.every((index) => Number.isInteger(index) && index >= 0 && index < vertexCount)) {
      throw new InputError(
        `face ${polygons.count} needs three or more of the vertices 0 to ${vertexCount - 1}, but has [${corners.subarray(0, 8)}]. Export the file again.`,
      );
    }
    for (const index of corners) polygons.cornerVertices.push(index);
    polygons.close();
  };
  for (const corners of listsOf(faces)) add(corners);
  for (const list of listsOf(strips)) for (const corners of trianglesOfStrips(list)) add(corners);
  return polygons;
}

function faceColors(properties: Properties, polygons: Polygons, corners: Int32Array): CornerAttribute | undefined {
  const isWhole = COLOR_NAMES.some(([red]) => properties.peek(`face.${red}`)?.values.length === polygons.count);
  const values = isWhole ? properties.colors('face') : undefined;
  return values && { values, indices: polygons.polygonsOf(corners) };
}

function buildMesh(properties: Properties): TriangleMesh {
  const positions = properties.columns('vertex', ['x', 'y', 'z'])?.values;
  if (!positions) throw new InputError('its vertices have no x, y and z. Export the file again.');
  const polygons = readPolygons(properties, positions.length / 3);
  const { triangles, corners } = polygons.triangulate(positions);
  const perVertex = (values: Float64Array | undefined) => values && { values, indices: triangles };
  const hasCornerUvs = properties.peek('face.texcoord')?.values.length === 2 * polygons.cornerVertices.length;
  const cornerUvs = hasCornerUvs ? properties.take('face.texcoord')?.values.toArray() : undefined;
  const vertexUvs = properties.columns('vertex', ['s', 't'], ['u', 'v'], ['texture_u', 'texture_v'])?.values;
  const normals = properties.columns('vertex', ['nx', 'ny', 'nz'])?.values;
  return {
    positions,
    triangles,
    uvs: cornerUvs ? { values: flipV(cornerUvs), indices: corners } : perVertex(vertexUvs && flipV(vertexUvs)),
    normals: perVertex(normals?.map((value) => (Number.isFinite(value) ? value : 0))),
    colors: perVertex(properties.colors('vertex')) ?? faceColors(properties, polygons, corners),
  };
}

/** Reads a text or binary PLY file, with its normals, colours, texture coordinates and `TextureFile`. */
export function readPly(path: string, warn: Warn): MeshFile {
  const bytes = readBytes(path);
  return within(path, () => {
    const { elements, comments } = parsePly(bytes);
    const properties = new Properties(elements);
    const mesh = buildMesh(properties);
    properties.unread.report(warn, 'Any shape, colour or transparency in there is missing.');
    const images = comments.flatMap((comment) => comment.match(/^TextureFile\s+(.+)/i)?.[1] ?? []);
    if (mesh.uvs && images.length > 1)
      throw new InputError('it names several textures, and a PLY is read with one. Export it as OBJ or glTF.');
    const materials = (mesh.uvs ? images : []).map(
      (name): ImportedMaterial => ({
        color: [1, 1, 1],
        unlit: false,
        texture: plainTexture(imageAt(resolveFrom(dirname(path), name))),
      }),
    );
    const materialWarnings = images.length > materials.length ? [NO_COORDINATES] : [];
    return { files: [path], meshes: [{ mesh, materials, materialWarnings }] };
  });
}

import type { CornerAttribute } from '../../mesh/triangle-mesh.js';
import { InputError, type Warn, within } from '../../support/errors.js';
import { Growable } from '../../support/growable.js';
import { readText } from '../../support/text.js';
import { Unread } from '../../support/unread.js';
import type { MeshFile } from './imported.js';
import { readObjMaterials } from './obj-materials.js';
import { Polygons } from './polygons.js';
import { forEachLine, parseWord } from './text-lines.js';
import { linearColors } from './vertex-colors.js';

/** Any other unknown word that starts like `v` or `f` is a damaged one, and passing over it would renumber the rest. */
const OTHER_LISTS = ['vp', 'vc', 'vw'];

/** Names and groups, hints for one old renderer, and the parts of a curve, which is reported itself. */
const HARMLESS =
  /^([og]|mg|mtllib|vp|vw|bevel|[cd]_interp|lod|(shadow|trace)_obj|[cs]tech|cstype|deg|bmat|step|parm|end)$/;

const MEANINGS: Record<string, string> = { l: 'l (lines)', p: 'p (points)', curv: 'curv (curves)' };

/** One of an OBJ's numbered lists: `v`, `vt` or `vn`. */
class List {
  readonly values = new Growable(Float64Array);
  private highest = { index: -1, line: 0 };

  constructor(
    private readonly keyword: string,
    private readonly size: number,
  ) {}

  /** The entry that a face names, or −1 if it names none. It may be defined further down. */
  resolve(word: string | undefined, line: number): number {
    if (!word) return -1;
    const number = Number(word);
    const index = number < 0 ? this.values.length / this.size + number : number - 1;
    if (!Number.isSafeInteger(index) || index < 0) {
      throw new InputError(
        `the face names ${this.keyword} "${word.slice(0, 20)}", which does not exist. They count from 1.`,
      );
    }
    if (index > this.highest.index) this.highest = { index, line };
    return index;
  }

  checkReferences(path: string): void {
    const count = this.values.length / this.size;
    if (this.highest.index < count) return;
    throw new InputError(
      `${path}:${this.highest.line}: the face names ${this.keyword} ${this.highest.index + 1}, but there are only ${count}. Export the file again.`,
    );
  }

  /** Corners that name no entry get `filler`. */
  toAttribute(ofCorner: Int32Array, corners: Int32Array, filler: number): CornerAttribute | undefined {
    if (ofCorner.every((index) => index < 0)) return undefined;
    const fillerIndex = this.values.length / this.size;
    for (let i = 0; i < this.size; i++) this.values.push(filler);
    return {
      values: this.values.toArray(),
      indices: corners.map((corner) => (ofCorner[corner] < 0 ? fillerIndex : ofCorner[corner])),
    };
  }
}

/** Reads an OBJ file as one mesh, with its vertices in float64 and in the file's order. */
export function readObj(path: string, warn: Warn): MeshFile {
  const [vertices, uvs, normals] = [new List('vertex', 3), new List('texture coordinate', 2), new List('normal', 3)];
  const colors = new Growable(Float64Array);
  const polygons = new Polygons();
  const [cornerUvs, cornerNormals, cornerMaterials] = [0, 1, 2].map(() => new Growable(Int32Array));
  const libraries: string[][] = [];
  const materialIndices = new Map([['', 0]]);
  let material = 0;
  let isSmoothed = false;
  const unread = new Unread(['statement', 'statements'], HARMLESS);
  const continued: string[][] = [];
  forEachLine(readText(path, Infinity), path, (lineWords, line) => {
    if (lineWords[0] === '#MRGB') unread.meet(["#MRGB (ZBrush's colours)"]);
    const comment = lineWords.findIndex((word) => word.startsWith('#'));
    let words = comment < 0 ? lineWords : lineWords.slice(0, comment);
    if (words.at(-1) === '\\') {
      continued.push(words.slice(0, -1));
      return;
    }
    if (continued.length > 0) words = [...continued.splice(0), words].flat();
    if (words.length === 0) return;
    const keyword = words[0].toLowerCase();
    if (keyword === 'v') {
      for (let i = 1; i <= 3; i++) vertices.values.push(parseWord(words[i]));
      if (words.length === 6 || (words.length === 5 && parseWord(words[4]) !== 1)) {
        throw new InputError(
          `the vertex has ${words.length - 1} numbers. Give x y z, and perhaps r g b, with no space inside a number.`,
        );
      }
      for (let i = 4; i <= 6 && words.length >= 7; i++) colors.push(parseWord(words[i]));
      if (words.length > 7 && ![1, 255].includes(Number(words[7]))) unread.meet(['v with an alpha']);
    } else if (keyword === 'vt') {
      uvs.values.push(parseWord(words[1]));
      uvs.values.push(1 - parseWord(words[2] ?? '0'));
    } else if (keyword === 'vn') {
      const normal = [1, 2, 3].map((i) => parseWord(words[i]));
      for (const component of normal) normals.values.push(component / (Math.hypot(...normal) || 1));
    } else if (keyword === 'f') {
      if (words.length < 4)
        throw new InputError('the face has fewer than 3 corners. The file may be cut short; export it again.');
      for (let i = 1; i < words.length; i++) {
        const [vertex, uv, normal] = words[i].split('/');
        polygons.cornerVertices.push(vertices.resolve(vertex || '0', line));
        cornerUvs.push(uvs.resolve(uv, line));
        cornerNormals.push(normals.resolve(normal, line));
        cornerMaterials.push(material);
      }
      polygons.close();
    } else if (keyword === 'usemtl') {
      const name = words.slice(1).join(' ');
      material = materialIndices.get(name) ?? materialIndices.size;
      materialIndices.set(name, material);
    } else if (keyword === 'mtllib' && words.length > 1) {
      libraries.push(words.slice(1));
    } else if (keyword === 's') {
      isSmoothed ||= !/^(off|0)$/i.test(words[1] ?? 'off');
    } else if (keyword === 'surf') {
      throw new InputError('free-form surfaces are not read. Export the model as polygons.');
    } else if (
      !/^([a-z_]{1,10}|c_interp|d_interp|curv2)$/.test(keyword) ||
      (/^[vf]/.test(keyword) && !OTHER_LISTS.includes(keyword))
    ) {
      throw new InputError(
        `"${keyword.slice(0, 20)}" is no OBJ statement. Start a comment with #, or export the file again.`,
      );
    } else {
      unread.meet([Object.hasOwn(MEANINGS, keyword) ? MEANINGS[keyword] : keyword]);
    }
  });
  if (continued.length > 0)
    throw new InputError(`${path}: its last line ends in "\\", so it is cut short. Copy or export it again.`);
  for (const list of [vertices, uvs, normals]) list.checkReferences(path);

  const positions = vertices.values.toArray();
  const { triangles, corners } = polygons.triangulate(positions);
  const { materials, materialWarnings, files } = readObjMaterials(path, libraries, [...materialIndices.keys()], warn);
  unread.report(warn, 'Only polygons are drawn, with the materials of their library.');
  if (colors.length > 0 && colors.length < positions.length)
    materialWarnings.push('only some of its vertices have a colour, so none is used. Give all a colour.');
  if (isSmoothed && normals.values.length === 0)
    warn('it has smoothing groups (s) but no normals, so each face is shaded flat. Export it with normals.');
  const materialOfCorner = cornerMaterials.toArray();
  const mesh = {
    positions,
    triangles,
    uvs: uvs.toAttribute(cornerUvs.toArray(), corners, Number.NaN),
    normals: normals.toAttribute(cornerNormals.toArray(), corners, 0),
    colors:
      colors.length === positions.length
        ? { values: within(path, () => linearColors(colors.toArray())), indices: triangles }
        : undefined,
  };
  const materialOfTriangle =
    materials.length > 0
      ? Int32Array.from({ length: corners.length / 3 }, (_, t) => materialOfCorner[corners[3 * t]])
      : undefined;
  return { files: [path, ...files], meshes: [{ mesh, materials, materialOfTriangle, materialWarnings }] };
}

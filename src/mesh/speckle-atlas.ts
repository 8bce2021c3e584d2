import {
  add,
  cross,
  dot,
  norm,
  normalized,
  perpendicularTo,
  scaled,
  subtract,
  type Vec3,
  vec3At,
} from '../math/vector.js';
import type { Patches } from './patch.js';
import { type SpeckleField, speckleGround } from './speckle-field.js';
import { areaVector, boundsDiagonal, boundsOf, type CornerAttribute, type TriangleMesh } from './triangle-mesh.js';

/** A speckle as a texture, for programs that cannot evaluate it: 0 in a dot and 255 on the ground. */
export interface SpeckleAtlas {
  image: { width: number; height: number; channels: number; data: Uint8Array };
  uvs: CornerAttribute;
  /** The size of a texel on the surface. */
  texel: number;
}

const MOST_TEXELS = 64_000_000;
const LONGEST_SIDE = 16_384;
/** Texels painted beyond each triangle, so that bilinear filtering at its edge reads the true pattern. */
const PADDING = 2;

/** Triangles `first` to `end`, seen square-on. */
interface Chart {
  first: number;
  end: number;
  origin: Vec3;
  right: Vec3;
  down: Vec3;
  size: [number, number];
}

function chartOf({ positions, triangles }: TriangleMesh, first: number, end: number): Chart {
  const area = new Float64Array(3);
  let normal: Vec3 = [0, 0, 0];
  for (let triangle = first; triangle < end; triangle++) {
    areaVector(positions, triangles, triangle, area);
    normal = add(normal, scaled(area, dot(area, normal) < 0 ? -1 : 1));
  }
  normal = norm(normal) > 0 ? normalized(normal) : [0, 0, 1];
  const start = vec3At(positions, triangles[3 * first]);
  const side = cross(normal, subtract(vec3At(positions, triangles[3 * first + 1]), start));
  const down = norm(side) > 0 ? normalized(side) : perpendicularTo(normal);
  const right = cross(down, normal);
  const [low, high] = [
    [0, 0],
    [0, 0],
  ];
  for (let corner = 3 * first; corner < 3 * end; corner++) {
    const offset = subtract(vec3At(positions, triangles[corner]), start);
    for (const [axis, value] of [dot(offset, right), dot(offset, down)].entries()) {
      low[axis] = Math.min(low[axis], value);
      high[axis] = Math.max(high[axis], value);
    }
  }
  return {
    first,
    end,
    right,
    down,
    origin: add(start, add(scaled(right, low[0]), scaled(down, low[1]))),
    size: [high[0] - low[0], high[1] - low[1]],
  };
}

/** One chart for a flat body; otherwise one for each face, which cannot overlap itself. */
function chartsOf(
  mesh: TriangleMesh,
  patches: Pick<Patches, 'firstTriangle'> | undefined,
): { charts: Chart[]; isFlat: boolean } {
  const count = mesh.triangles.length / 3;
  const whole = chartOf(mesh, 0, count);
  const normal = cross(whole.right, whole.down);
  const tolerance = 1e-9 * boundsDiagonal(boundsOf(mesh.positions));
  const isFlat = mesh.triangles.every(
    (vertex) => Math.abs(dot(subtract(vec3At(mesh.positions, vertex), whole.origin), normal)) <= tolerance,
  );
  if (isFlat) return { charts: [whole], isFlat };
  const starts = Array.from(patches?.firstTriangle ?? { length: count }, (start: number | undefined, i) => start ?? i);
  return { charts: starts.map((start, i) => chartOf(mesh, start, starts[i + 1] ?? count)), isFlat };
}

/** Shelves of charts, tallest first. `places` are the texel coordinates of the charts' origins. */
function pack(charts: Chart[], texel: number): { width: number; height: number; places: number[][] } {
  const sizes = charts.map(({ size }) => size.map((side) => Math.ceil(side / texel) + 2 * PADDING));
  const area = sizes.reduce((sum, [width, height]) => sum + width * height, 0);
  const width = sizes.reduce(
    (widest, [own]) => Math.max(widest, own),
    charts.length > 1 ? Math.ceil(Math.sqrt(area)) : 0,
  );
  const places: number[][] = [];
  let [x, top, height] = [0, 0, 0];
  for (const chart of sizes.map((_, i) => i).sort((a, b) => sizes[b][1] - sizes[a][1])) {
    if (x + sizes[chart][0] > width) [x, top] = [0, height];
    places[chart] = [x + PADDING, top + PADDING];
    x += sizes[chart][0];
    height = Math.max(height, top + sizes[chart][1]);
  }
  return { width, height, places };
}

/** Paints triangles of an atlas, and a rim around each, from the speckle at the matching points in space. */
class Painter {
  private readonly points: Float64Array;
  private readonly ground: Float64Array;
  private readonly sums: Float64Array;
  private readonly offsets: number[];
  private readonly field: SpeckleField;

  constructor(
    field: SpeckleField,
    private readonly image: SpeckleAtlas['image'],
    texel: number,
  ) {
    [this.points, this.ground, this.sums] = [3, 1, 1].map((size) => new Float64Array(size * image.width));
    // Bilinear filtering adds a variance of texel²/6, so the edge, whose variance is width²/20, is narrowed by as much.
    const edge = Math.sqrt(Math.max(field.edge ** 2 - (20 / 6) * texel ** 2, 0));
    this.field = { ...field, edge };
    this.offsets = edge >= 1.5 * texel ? [0.5] : [1 / 6, 0.5, 5 / 6];
  }

  /** `flat` are the corners in texels, and `solid` in space. Nothing is painted outside `clip`: left, top, right, bottom. */
  paint(flat: number[][], solid: Vec3[], clip: number[]): void {
    const [[ax, ay], [bx, by], [cx, cy]] = flat;
    const area = (bx - ax) * (cy - ay) - (cx - ax) * (by - ay);
    if (!(Math.abs(area) > 1e-9)) return;
    const [toB, toC] = [subtract(solid[1], solid[0]), subtract(solid[2], solid[0])];
    const perX = scaled(subtract(scaled(toB, cy - ay), scaled(toC, by - ay)), 1 / area);
    const perY = scaled(subtract(scaled(toC, bx - ax), scaled(toB, cx - ax)), 1 / area);
    const rim = PADDING - 0.5;
    const endRow = Math.min(clip[3], Math.max(ay, by, cy) + rim);
    for (let row = Math.max(clip[1], Math.floor(Math.min(ay, by, cy) - rim)); row < endRow; row++) {
      let [from, to] = [
        Math.max(clip[0], Math.min(ax, bx, cx) - rim - 0.5),
        Math.min(clip[2], Math.max(ax, bx, cx) + rim),
      ];
      for (const [i, [x0, y0]] of flat.entries()) {
        const [dx, dy] = [Math.sign(area) * (flat[(i + 1) % 3][0] - x0), Math.sign(area) * (flat[(i + 1) % 3][1] - y0)];
        const limit = x0 + (dx * (row + 0.5 - y0) + rim * Math.hypot(dx, dy)) / dy;
        if (dy > 0) to = Math.min(to, limit);
        if (dy < 0) from = Math.max(from, limit - 0.5);
      }
      const first = Math.floor(from);
      this.paintRun(
        row,
        first,
        Math.ceil(to) - first,
        add(solid[0], add(scaled(perX, first - ax), scaled(perY, row - ay))),
        perX,
        perY,
      );
    }
  }

  private paintRun(row: number, first: number, count: number, corner: Vec3, perX: Vec3, perY: Vec3): void {
    const { points, ground, sums, offsets, image } = this;
    if (count <= 0) return;
    sums.fill(0, 0, count);
    for (const down of offsets) {
      for (const across of offsets) {
        for (let axis = 0; axis < 3; axis++) {
          const start = corner[axis] + across * perX[axis] + down * perY[axis];
          for (let i = 0; i < count; i++) points[3 * i + axis] = start + i * perX[axis];
        }
        speckleGround(this.field, points, 0, count, ground);
        for (let i = 0; i < count; i++) sums[i] += ground[i];
      }
    }
    for (let i = 0; i < count; i++)
      image.data[row * image.width + first + i] = (255 * sums[i]) / offsets.length ** 2 + 0.5;
  }
}

/** Bakes a body's speckle without stretch, at `wantedTexel` or as near to it as the atlas's size allows. */
export function bakeSpeckle(
  mesh: TriangleMesh,
  patches: Pick<Patches, 'firstTriangle'> | undefined,
  field: SpeckleField,
  wantedTexel: number,
): SpeckleAtlas {
  const { charts, isFlat } = chartsOf(mesh, patches);
  const area = charts.reduce((sum, { size }) => sum + size[0] * size[1], 0);
  const mostTexels = MOST_TEXELS + charts.length * (2 * PADDING + 2) ** 2;
  let texel = Math.max(wantedTexel, Math.sqrt(area / MOST_TEXELS));
  let layout = pack(charts, texel);
  while (
    layout.width * layout.height > mostTexels ||
    Math.max(layout.width, layout.height) > Math.max(LONGEST_SIDE, 1.2 * Math.sqrt(mostTexels))
  ) {
    texel *= 1.1;
    layout = pack(charts, texel);
  }
  const { width, height, places } = layout;
  const image = { width, height, channels: 1, data: new Uint8Array(width * height).fill(255) };
  const painter = new Painter(field, image, texel);
  const values = new Float64Array(2 * mesh.triangles.length);
  for (const [index, { first, end, origin, right, down, size }] of charts.entries()) {
    const [left, top] = places[index];
    const clip = [
      left - PADDING,
      top - PADDING,
      left + Math.ceil(size[0] / texel) + PADDING,
      top + Math.ceil(size[1] / texel) + PADDING,
    ];
    const flatten = (point: Vec3): number[] => [
      left + dot(subtract(point, origin), right) / texel,
      top + dot(subtract(point, origin), down) / texel,
    ];
    for (let triangle = first; triangle < end; triangle++) {
      const solid = [0, 1, 2].map((corner) => vec3At(mesh.positions, mesh.triangles[3 * triangle + corner]));
      const flat = solid.map(flatten);
      values.set(
        flat.flatMap(([x, y]) => [x / width, y / height]),
        6 * triangle,
      );
      if (!isFlat) painter.paint(flat, solid, clip);
    }
    // One triangle that holds the whole chart.
    const cover = [origin, add(origin, scaled(right, 2.1 * size[0])), add(origin, scaled(down, 2.1 * size[1]))];
    if (isFlat) painter.paint(cover.map(flatten), cover, clip);
  }
  return { image, texel, uvs: { values, indices: mesh.triangles.map((_, corner) => corner) } };
}

import type { View } from '../scene/view.js';
import { PixelRays } from '../trace/pixel-rays.js';
import { CUBE_FACES, cubeFaceOf, RayBatch } from '../trace/ray-batch.js';
import type { Strip } from './exposure-plan.js';
import { isIdeal, onFace, type Picture } from './view-plan.js';

/** What Cycles says of a pixel's centre; the add-on's probe.py has the same list. */
export const SIGHTS = [
  'plain',
  'mixed',
  'refracted',
  'lamp',
  'glowing',
  'scattered',
  'caught',
  'unshaded',
  'unknown',
] as const;
const [PLAIN, MIXED, SCATTERED, UNKNOWN] = (['plain', 'mixed', 'scattered', 'unknown'] as const).map((sight) =>
  SIGHTS.indexOf(sight),
);

/** What Cycles sees at the centre of each pixel of a picture. */
export interface Probe extends Picture {
  /** Of the object, or 0 for none. */
  ids: Int32Array;
  depths: Float32Array;
  /** Indices into `SIGHTS`. */
  kinds: Uint8Array;
  /** The id under which Cycles draws each of the stage's objects; NaN if it is nowhere in this picture. */
  idOfObject: Float64Array;
  hasVolumes: boolean;
}

/** Some rows of a camera's frame, and the probes that cover them. */
export interface TrustBand extends Strip {
  camera: number;
  probes: Probe[];
  /** Scene units in one of Blender's. */
  scale: number;
}

/** The numbers that `checkBand` gives for each untrusted pixel: its index in the image, sight, Cycles' id, and truth's object. */
export const FINDING_SIZE = 4;

/** A share of a ray's light that does not count. */
const FAINT = 0.02;
/** Depths agree if they differ by less than this many pixel widths, plus what float32 loses of the coordinates. */
const DEPTH_SLACK_PX = 0.1;
const FLOAT32_SLACK = 4e-6;
/**
 * Where the centres differ, truth is asked on rings around the centre, in pixels. The first finds an outline that crosses
 * the pixel, and the others a sliver that Cycles' float32 ray met beside the centre.
 */
const RINGS = [0.5, 0.1, 0.02, 0.004, 0.0008];
/**
 * The blurred rim of a cut-out is an outline too. A point is on one if, on a ring of this radius, its opacity changes by
 * half of its way to solid or clear. That takes in a rim of up to eight pixels.
 */
const RIM_RING = 1;
const AROUND = [-1, 0, 1].flatMap((y) => [-1, 0, 1].map((x) => [x, y])).filter(([x, y]) => x || y);

/** The first part of the stage that stops some of a ray, but not all. */
interface Veil {
  part: number;
  opacity: number;
}

/** A pixel whose centres differ, and what truth has around it. */
interface Doubt {
  column: number;
  probe: Probe;
  /** The probe's pixel. */
  pixel: number;
  /** What truth hit at the centre, or −1. */
  object: number;
  /** The depths at which truth sees the object that Cycles drew. */
  nearest: number;
  farthest: number;
  isOnOutline: boolean;
  /** By part of the stage, the least and the most opacity that the rays met. */
  opacities: Map<number, [number, number]>;
  veil: Veil | undefined;
}

/** Traces the very rays that Cycles took for its probes, and compares. */
class Comparison {
  readonly findings: number[] = [];
  private readonly pixelRays: PixelRays;
  private readonly rays: RayBatch;
  private readonly probeOfRay: (Probe | undefined)[];
  private readonly pixelOfRay: Int32Array;
  private readonly veils = new Map<number, Veil>();
  private readonly isNearlySolid: Uint8Array;
  private readonly hasPassedHole: Uint8Array;
  private readonly at = new Float64Array(3);
  private readonly cameraDistance: number;

  constructor(
    private readonly view: View,
    private readonly band: TrustBand,
  ) {
    const { width } = view.camera;
    this.pixelRays = new PixelRays(view.camera);
    this.rays = new RayBatch(AROUND.length * width);
    this.probeOfRay = new Array(width);
    this.pixelOfRay = new Int32Array(width);
    this.isNearlySolid = new Uint8Array(width);
    this.hasPassedHole = new Uint8Array(width);
    const m = view.cameraFromWorld;
    this.cameraDistance = Math.hypot(m[3], m[7], m[11]);
  }

  checkRow(row: number): void {
    const { rays, veils, isNearlySolid, hasPassedHole, view } = this;
    const { parts, partOfTriangle } = view.shot.stage;
    this.aimAtNearestCentres(row);
    veils.clear();
    isNearlySolid.fill(0);
    hasPassedHole.fill(0);
    view.trace(rays, (ray, opacity) => {
      if (opacity > 1 - FAINT) isNearlySolid[ray] = +(opacity < 1);
      else if (opacity < FAINT) hasPassedHole[ray] = 1;
      else if (!veils.has(ray)) veils.set(ray, { part: partOfTriangle[rays.triangle[ray]], opacity });
    });
    let doubts: Doubt[] = [];
    const [differing, veiled]: Doubt[][] = [[], []];
    for (let column = 0; column < rays.count; column++) {
      const probe = this.probeOfRay[column];
      if (!probe) continue;
      const pixel = this.pixelOfRay[column];
      // A leaf that is also translucent scatters rays in its holes, as a volume would.
      const isStray =
        probe.kinds[pixel] === SCATTERED && !probe.hasVolumes && (hasPassedHole[column] || veils.has(column));
      const sight = isStray ? UNKNOWN : probe.kinds[pixel];
      const object = this.objectOf(column);
      const depth = this.depthOf(column, probe);
      const isSame = this.isDrawn(object, probe, pixel);
      const isAsDeep = object < 0 || this.isWithin(probe, pixel, depth, depth);
      const veil = veils.size > 0 ? veils.get(column) : undefined;
      if (!veil && (sight === UNKNOWN || (sight === PLAIN && isSame && isAsDeep))) continue;
      // Now and then a ray passes through what is nearly solid. Cycles still gives that surface's depth.
      if (!veil && sight <= MIXED && isNearlySolid[column] && isAsDeep) continue;
      const [nearest, farthest] = isSame && object >= 0 ? [depth, depth] : [Infinity, -Infinity];
      const doubt = { column, probe, pixel, object, nearest, farthest, isOnOutline: false, opacities: new Map(), veil };
      (sight > MIXED && sight !== UNKNOWN ? differing : veil ? veiled : doubts).push(doubt);
    }
    for (const radius of RINGS) doubts = this.lookAround(doubts, radius);
    const start = row * view.camera.width;
    for (const { column, probe, pixel, object } of [...differing, ...doubts])
      this.findings.push(start + column, probe.kinds[pixel], probe.ids[pixel], object);
    for (const { column, veil } of this.lookAround(this.lookAround(veiled, RINGS[1]), RIM_RING))
      this.findings.push(start + column, UNKNOWN, 0, parts[(veil as Veil).part].object);
  }

  /** Returns the doubts that truth on a ring around their centres does not settle. */
  private lookAround(doubts: Doubt[], radius: number): Doubt[] {
    if (doubts.length === 0) return doubts;
    const { rays, view } = this;
    const { partOfTriangle } = view.shot.stage;
    rays.count = 0;
    for (const { probe, pixel } of doubts)
      for (const [x, y] of AROUND) this.aim(rays.count++, probe, pixel, x * radius, y * radius);
    view.trace(rays, (ray, opacity) => {
      const [{ opacities }, part] = [doubts[Math.floor(ray / AROUND.length)], partOfTriangle[rays.triangle[ray]]];
      const [least, most] = opacities.get(part) ?? [opacity, opacity];
      opacities.set(part, [Math.min(least, opacity), Math.max(most, opacity)]);
    });
    return doubts.filter((doubt, index) => {
      const { probe, pixel, opacities, veil } = doubt;
      if (veil) {
        const [least, most] = opacities.get(veil.part) ?? [0, 0];
        return most - least < Math.min(veil.opacity, 1 - veil.opacity) / 2;
      }
      // Truth's centre met no veil, but Cycles' may lie just within a rim.
      if (probe.kinds[pixel] === MIXED) return [...opacities.values()].every(([least, most]) => least === most);
      for (let ray = index * AROUND.length; ray < (index + 1) * AROUND.length; ray++) {
        if (Number.isNaN(rays.x[ray])) continue;
        const object = this.objectOf(ray);
        doubt.isOnOutline ||= object !== doubt.object;
        if (!this.isDrawn(object, probe, pixel)) continue;
        if (object < 0) return false;
        doubt.nearest = Math.min(doubt.nearest, this.depthOf(ray, probe));
        doubt.farthest = Math.max(doubt.farthest, this.depthOf(ray, probe));
      }
      // At an outline a ray grazes the surface, and its depth says little.
      const isSeen = doubt.nearest <= doubt.farthest;
      return !(isSeen && (doubt.isOnOutline || this.isWithin(probe, pixel, doubt.nearest, doubt.farthest)));
    });
  }

  /** Behind a distorted lens, a pixel is judged by the probe's nearest centre, which lies within its square. */
  private aimAtNearestCentres(row: number): void {
    const { rays, at } = this;
    const { probes } = this.band;
    this.pixelRays.sample(0, row, rays);
    if (isIdeal(this.view.shot.stage.cameras[this.band.camera])) {
      const [{ width, intrinsics }] = probes;
      const start = Math.round(row - this.view.camera.intrinsic.cy + intrinsics[3]) * width;
      this.probeOfRay.fill(probes[0]);
      for (let ray = 0; ray < rays.count; ray++) this.pixelOfRay[ray] = start + ray;
      return;
    }
    for (let ray = 0; ray < rays.count; ray++) {
      const face = probes.length > 1 ? cubeFaceOf(rays.x[ray], rays.y[ray], rays.z[ray]) : -1;
      this.probeOfRay[ray] = undefined;
      // A ray can graze a face that has no probe. The margin of the one beside it covers that.
      for (const probe of probes) {
        onFace(probe.face, rays, ray, at);
        const { intrinsics, width, height } = probe;
        const x = Math.round(intrinsics[0] * at[0] + intrinsics[2]);
        const y = Math.round(intrinsics[1] * at[1] + intrinsics[3]);
        if (!(x >= 0 && x < width && y >= 0 && y < height)) continue;
        this.probeOfRay[ray] = probe;
        this.pixelOfRay[ray] = y * width + x;
        if (probe.face === face) break;
      }
      const probe = this.probeOfRay[ray];
      if (probe) this.aim(ray, probe, this.pixelOfRay[ray], 0, 0);
      else rays.x[ray] = Number.NaN;
    }
  }

  /** Sets a ray to that through a probe's pixel, at an offset from its centre. */
  private aim(ray: number, { face, width, intrinsics }: Probe, pixel: number, right: number, down: number): void {
    const { rays, at: direction } = this;
    const { axisX, axisY, axisZ, sign } = CUBE_FACES[face];
    const row = Math.floor(pixel / width);
    direction[axisX] = (pixel - row * width + right - intrinsics[2]) / intrinsics[0];
    direction[axisY] = (sign * (row + down - intrinsics[3])) / intrinsics[1];
    direction[axisZ] = sign;
    const divisor = this.view.kind === 'sphere' ? 1 : direction[2] > 0 ? direction[2] : Number.NaN;
    rays.x[ray] = direction[0] / divisor;
    rays.y[ray] = direction[1] / divisor;
    rays.z[ray] = this.view.kind === 'sphere' ? direction[2] : 1;
  }

  private objectOf(ray: number): number {
    const { parts, partOfTriangle } = this.view.shot.stage;
    const triangle = this.rays.triangle[ray];
    return triangle < 0 ? -1 : parts[partOfTriangle[triangle]].object;
  }

  /** Along the axis of the probe's face. */
  private depthOf(ray: number, { face }: Probe): number {
    const { x, y, z, t } = this.rays;
    const { axisZ, sign } = CUBE_FACES[face];
    return t[ray] * sign * (axisZ === 2 ? z : axisZ === 0 ? x : y)[ray];
  }

  private isDrawn(object: number, { ids, idOfObject }: Probe, pixel: number): boolean {
    return ids[pixel] === (object < 0 ? 0 : idOfObject[object]);
  }

  private isWithin({ depths, intrinsics }: Probe, pixel: number, nearest: number, farthest: number): boolean {
    const depth = depths[pixel] * this.band.scale;
    const pixelWidth = (this.view.kind === 'parallel' ? 1 : depth) / intrinsics[0];
    const slack = DEPTH_SLACK_PX * pixelWidth + FLOAT32_SLACK * (depth + this.cameraDistance);
    return depth >= nearest - slack && depth <= farthest + slack;
  }
}

/** The pixels of a band at which Cycles drew something else than truth hit, as `FINDING_SIZE` numbers for each. */
export function checkBand(view: View, band: TrustBand): Int32Array {
  view.beginBand(band.firstRow, band.endRow, 'still');
  view.moveTo(band.momentRow);
  const comparison = new Comparison(view, band);
  for (let row = band.firstRow; row < band.endRow; row++) comparison.checkRow(row);
  return Int32Array.from(comparison.findings);
}

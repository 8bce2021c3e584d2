import { normalized } from '../math/vector.js';
import { SurfaceProbe } from '../scene/surface-probe.js';
import { movesDuring } from '../scene/timeline.js';
import type { View } from '../scene/view.js';
import { RayBatch } from '../trace/ray-batch.js';
import { type Lamp, ShadowMap } from './shadows.js';

/** While things move, shadows are cast at this many moments of a frame's exposure. */
const SHADOW_MOMENTS = 8;

/** Finds the light that falls on hits. A white diffuse surface's radiance equals it. */
export class Lighting {
  /** By channel and ray. */
  readonly incoming: Float64Array[];
  private readonly probe: SurfaceProbe;
  private readonly lamps: Lamp[];
  private readonly ambient: number[];
  private readonly shadowMaps = new Map<string, ShadowMap>();
  private readonly shadowSpan: [number, number];
  private readonly shadowRays: RayBatch;
  private readonly rayOfSlot: Int32Array;
  private readonly strengthOfSlot: Float64Array;
  private readonly points: Float64Array;
  private readonly normals: Float64Array;
  private readonly lifts: Float64Array;
  private readonly normal = new Float64Array(3);
  private readonly cornerNormals = new Float64Array(9);
  private readonly leans = new Float64Array(6);
  /** A sun's light does not depend on where a point is. */
  private readonly needsPoints: boolean;

  constructor(
    private readonly view: View,
    capacity: number,
  ) {
    const { lights, channels } = view.shot.stage;
    this.incoming = Array.from({ length: channels }, () => new Float64Array(capacity));
    this.probe = new SurfaceProbe(view.shot);
    this.lamps = lights.filter((light) => light.type !== 'ambient');
    this.needsPoints = this.lamps.some((lamp) => lamp.type !== 'sun');
    this.ambient = [0, 1, 2].map((c) =>
      lights.reduce((sum, light) => sum + (light.type === 'ambient' ? light.intensity * light.color[c] : 0), 0),
    );
    const span = view.shutter.span(view.frame, 0, view.camera.height - 1);
    this.shadowSpan = movesDuring(view.shot, span) ? span : [span[0], span[0]];
    this.shadowRays = new RayBatch(capacity);
    this.rayOfSlot = new Int32Array(capacity);
    this.strengthOfSlot = new Float64Array(capacity);
    [this.points, this.normals, this.lifts] = [0, 1, 2].map(() => new Float64Array(3 * capacity));
  }

  /** Fills `incoming` for the listed rays. */
  gather(rays: RayBatch, lit: Int32Array): void {
    for (const [channel, values] of this.incoming.entries()) values.fill(this.ambient[channel]);
    if (this.lamps.length === 0) return;
    this.probe.timeline.setTime(this.view.timeline.time);
    this.lifts.fill(0);
    for (let from = 0; from < lit.length; ) from = this.locateRun(rays, lit, from);
    for (const [index, lamp] of this.lamps.entries())
      this.addLamp(lamp, lamp.shadows ? this.shadowMapOf(index) : undefined, rays, lit);
  }

  /**
   * Sets a hit's world point, and its shading normal on the side that the camera sees; and those of the hits after it
   * on the same flat triangle. Returns where in `lit` they end.
   */
  private locateRun(rays: RayBatch, lit: Int32Array, from: number): number {
    const { probe, normal, points, normals } = this;
    const { triangle, u, v } = rays;
    const m = this.view.cameraFromWorld;
    const first = lit[from];
    probe.selectHit(rays, first);
    probe.inWorld();
    probe.normal(normal);
    let to = from + 1;
    if (probe.patch < 0) while (to < lit.length && triangle[lit[to]] === triangle[first]) to++;
    const isParallel = this.view.kind === 'parallel';
    const x = isParallel ? 0 : rays.x[first];
    const y = isParallel ? 0 : rays.y[first];
    let facing = 0;
    for (let axis = 0; axis < 3; axis++)
      facing += normal[axis] * (m[axis] * x + m[4 + axis] * y + m[8 + axis] * rays.z[first]);
    if (facing > 0) for (let axis = 0; axis < 3; axis++) normal[axis] = -normal[axis];
    for (let axis = 0; this.needsPoints && axis < 3; axis++) {
      const byU = probe.frame[3 + axis];
      const byV = probe.frame[6 + axis];
      const start = probe.frame[axis] - u[first] * byU - v[first] * byV;
      for (let i = from; i < to; i++) points[3 * lit[i] + axis] = start + u[lit[i]] * byU + v[lit[i]] * byV;
    }
    const nx = normal[0];
    const ny = normal[1];
    const nz = normal[2];
    for (let i = from; i < to; i++) {
      const at = 3 * lit[i];
      normals[at] = nx;
      normals[at + 1] = ny;
      normals[at + 2] = nz;
    }
    if (probe.body.mesh.normals) {
      this.loadCornerNormals();
      for (let i = from; i < to; i++) this.smooth(rays, lit[i]);
    }
    return to;
  }

  /** Sets the world normals of the probe's corners, and how each leans along the triangle's two tangents. */
  private loadCornerNormals(): void {
    const { probe, cornerNormals: n, leans } = this;
    const { pose, frame, timeline, object } = probe;
    const indices = probe.body.mesh.normals?.indices as Int32Array;
    const before = timeline.from.shapes[object].normals as Float64Array;
    const after = timeline.to.shapes[object].normals as Float64Array;
    for (let corner = 0, k = 0; corner < 3; corner++, k += 3) {
      const at = 3 * indices[3 * probe.triangle + corner];
      const x = before[at] + timeline.fraction * (after[at] - before[at]);
      const y = before[at + 1] + timeline.fraction * (after[at + 1] - before[at + 1]);
      const z = before[at + 2] + timeline.fraction * (after[at + 2] - before[at + 2]);
      for (let axis = 0; axis < 3; axis++)
        n[k + axis] = pose[4 * axis] * x + pose[4 * axis + 1] * y + pose[4 * axis + 2] * z;
      leans[2 * corner] = n[k] * frame[3] + n[k + 1] * frame[4] + n[k + 2] * frame[5];
      leans[2 * corner + 1] = n[k] * frame[6] + n[k + 1] * frame[7] + n[k + 2] * frame[8];
    }
  }

  /**
   * Blends the corners' normals. It also finds how far the rounded surface that they suggest stands above the flat
   * triangle, since shadows cast from the triangle itself would show the facets (Hanika's remedy).
   */
  private smooth(rays: RayBatch, ray: number): void {
    const { normals, lifts, leans, cornerNormals: n } = this;
    const u = rays.u[ray];
    const v = rays.v[ray];
    const x = n[0] + u * (n[3] - n[0]) + v * (n[6] - n[0]);
    const y = n[1] + u * (n[4] - n[1]) + v * (n[7] - n[1]);
    const z = n[2] + u * (n[5] - n[2]) + v * (n[8] - n[2]);
    const length = Math.sqrt(x * x + y * y + z * z);
    if (!(length > 0)) return;
    const side = x * normals[3 * ray] + y * normals[3 * ray + 1] + z * normals[3 * ray + 2] < 0 ? -1 : 1;
    normals[3 * ray] = (side * x) / length;
    normals[3 * ray + 1] = (side * y) / length;
    normals[3 * ray + 2] = (side * z) / length;
    const byA = side * (1 - u - v) * Math.max(-side * (u * leans[0] + v * leans[1]), 0);
    const byB = side * u * Math.max(-side * ((u - 1) * leans[2] + v * leans[3]), 0);
    const byC = side * v * Math.max(-side * (u * leans[4] + (v - 1) * leans[5]), 0);
    for (let axis = 0; axis < 3; axis++) lifts[3 * ray + axis] = byA * n[axis] + byB * n[3 + axis] + byC * n[6 + axis];
  }

  private shadowMapOf(lamp: number): ShadowMap {
    const { view } = this;
    const [start, end] = this.shadowSpan;
    const moment =
      end > start
        ? Math.min(
            Math.max(Math.floor((SHADOW_MOMENTS * (view.timeline.time - start)) / (end - start)), 0),
            SHADOW_MOMENTS - 1,
          )
        : 0;
    let map = this.shadowMaps.get(`${lamp} ${moment}`);
    if (!map) {
      const time = start + ((end - start) * (moment + 0.5)) / SHADOW_MOMENTS;
      map = new ShadowMap(
        view.shot,
        this.lamps[lamp],
        time,
        view.camera.width * view.camera.height * view.shot.stage.samples,
      );
      this.shadowMaps.set(`${lamp} ${moment}`, map);
    }
    return map;
  }

  private addLamp(lamp: Lamp, shadows: ShadowMap | undefined, rays: RayBatch, lit: Int32Array): void {
    const { points, normals, shadowRays, rayOfSlot, strengthOfSlot } = this;
    const isSun = lamp.type === 'sun';
    // The lamp's axis, then its position. Plain variables would make V8 box each choice between them and a point.
    const place = Float64Array.of(
      ...(lamp.type === 'point' ? [0, 0, 0] : normalized(lamp.direction)),
      ...(isSun ? [0, 0, 0] : lamp.position),
    );
    const isSpot = lamp.type === 'spot';
    const rimCosine = isSpot ? Math.cos((lamp.angle * Math.PI) / 360) : 0;
    const fadeWidth = isSpot ? (1 - rimCosine) * lamp.blend : 0;
    let slots = 0;
    for (let i = 0; i < lit.length; i++) {
      const ray = lit[i];
      const x = isSun ? place[0] : points[3 * ray] - place[3];
      const y = isSun ? place[1] : points[3 * ray + 1] - place[4];
      const z = isSun ? place[2] : points[3 * ray + 2] - place[5];
      const overDistance = isSun ? 1 : 1 / Math.sqrt(x * x + y * y + z * z);
      let strength =
        -(x * normals[3 * ray] + y * normals[3 * ray + 1] + z * normals[3 * ray + 2]) *
        overDistance *
        overDistance *
        overDistance;
      if (isSpot) {
        const inside = Math.min(
          Math.max(((x * place[0] + y * place[1] + z * place[2]) * overDistance - rimCosine) / fadeWidth, 0),
          1,
        );
        strength *= inside * inside * (3 - 2 * inside);
      }
      if (!(strength > 0)) continue;
      rayOfSlot[slots] = ray;
      strengthOfSlot[slots++] = strength;
    }
    shadowRays.count = slots;
    shadows?.aim(rays, rayOfSlot, this.lifts, shadowRays);
    shadows?.trace(shadowRays);
    const blockers = shadowRays.triangle;
    for (const [channel, values] of this.incoming.entries()) {
      const power = lamp.intensity * lamp.color[channel];
      for (let slot = 0; slot < slots; slot++)
        if (!shadows || blockers[slot] < 0) values[rayOfSlot[slot]] += power * strengthOfSlot[slot];
    }
  }
}

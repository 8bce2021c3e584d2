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

  constructor(
    private readonly view: View,
    capacity: number,
  ) {
    const { lights, channels } = view.shot.stage;
    this.incoming = Array.from({ length: channels }, () => new Float64Array(capacity));
    this.probe = new SurfaceProbe(view.shot);
    this.lamps = lights.filter((light) => light.type !== 'ambient');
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
    for (let i = 0; i < lit.length; i++) this.locate(rays, lit[i]);
    for (const [index, lamp] of this.lamps.entries())
      this.addLamp(lamp, lamp.shadows ? this.shadowMapOf(index) : undefined, rays, lit);
  }

  /** Sets a hit's world point, and its shading normal on the side that the camera sees. */
  private locate(rays: RayBatch, ray: number): void {
    const { probe, normal, points, normals, lifts } = this;
    const m = this.view.cameraFromWorld;
    probe.selectHit(rays, ray);
    probe.inWorld();
    probe.normal(normal);
    const isParallel = this.view.kind === 'parallel';
    const x = isParallel ? 0 : rays.x[ray];
    const y = isParallel ? 0 : rays.y[ray];
    let facing = 0;
    for (let axis = 0; axis < 3; axis++)
      facing += normal[axis] * (m[axis] * x + m[4 + axis] * y + m[8 + axis] * rays.z[ray]);
    for (let axis = 0; axis < 3; axis++) {
      points[3 * ray + axis] = probe.frame[axis];
      normals[3 * ray + axis] = facing > 0 ? -normal[axis] : normal[axis];
      lifts[3 * ray + axis] = 0;
    }
    if (probe.body.mesh.normals) this.smooth(ray);
  }

  /**
   * Blends the corners' normals. It also finds how far the rounded surface that they suggest stands above the flat
   * triangle, since shadows cast from the triangle itself would show the facets (Hanika's remedy).
   */
  private smooth(ray: number): void {
    const { probe, normals, lifts, cornerNormals: n } = this;
    const { pose, frame, timeline, object } = probe;
    const indices = probe.body.mesh.normals?.indices as Int32Array;
    const before = timeline.from.shapes[object].normals as Float64Array;
    const after = timeline.to.shapes[object].normals as Float64Array;
    for (let corner = 0; corner < 3; corner++) {
      const at = 3 * indices[3 * probe.triangle + corner];
      const x = before[at] + timeline.fraction * (after[at] - before[at]);
      const y = before[at + 1] + timeline.fraction * (after[at + 1] - before[at + 1]);
      const z = before[at + 2] + timeline.fraction * (after[at + 2] - before[at + 2]);
      for (let axis = 0; axis < 3; axis++)
        n[3 * corner + axis] = pose[4 * axis] * x + pose[4 * axis + 1] * y + pose[4 * axis + 2] * z;
    }
    const u = probe.coordinates[0];
    const v = probe.coordinates[1];
    const x = n[0] + u * (n[3] - n[0]) + v * (n[6] - n[0]);
    const y = n[1] + u * (n[4] - n[1]) + v * (n[7] - n[1]);
    const z = n[2] + u * (n[5] - n[2]) + v * (n[8] - n[2]);
    const length = Math.sqrt(x * x + y * y + z * z);
    if (!(length > 0)) return;
    const side = x * normals[3 * ray] + y * normals[3 * ray + 1] + z * normals[3 * ray + 2] < 0 ? -1 : 1;
    normals[3 * ray] = (side * x) / length;
    normals[3 * ray + 1] = (side * y) / length;
    normals[3 * ray + 2] = (side * z) / length;
    for (let corner = 0, at = 0; corner < 3; corner++, at += 3) {
      const alongFirst = n[at] * frame[3] + n[at + 1] * frame[4] + n[at + 2] * frame[5];
      const alongSecond = n[at] * frame[6] + n[at + 1] * frame[7] + n[at + 2] * frame[8];
      const below = -side * ((u - +(corner === 1)) * alongFirst + (v - +(corner === 2)) * alongSecond);
      const weight = corner === 0 ? 1 - u - v : corner === 1 ? u : v;
      if (below > 0) for (let axis = 0; axis < 3; axis++) lifts[3 * ray + axis] += weight * below * side * n[at + axis];
    }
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
    const [axisX, axisY, axisZ] = lamp.type === 'point' ? [0, 0, 0] : normalized(lamp.direction);
    const [lampX, lampY, lampZ] = isSun ? [0, 0, 0] : lamp.position;
    const isSpot = lamp.type === 'spot';
    const rimCosine = isSpot ? Math.cos((lamp.angle * Math.PI) / 360) : 0;
    const fadeWidth = isSpot ? (1 - rimCosine) * lamp.blend : 0;
    let slots = 0;
    for (let i = 0; i < lit.length; i++) {
      const ray = lit[i];
      const x = isSun ? axisX : points[3 * ray] - lampX;
      const y = isSun ? axisY : points[3 * ray + 1] - lampY;
      const z = isSun ? axisZ : points[3 * ray + 2] - lampZ;
      const overDistance = isSun ? 1 : 1 / Math.sqrt(x * x + y * y + z * z);
      let strength =
        -(x * normals[3 * ray] + y * normals[3 * ray + 1] + z * normals[3 * ray + 2]) *
        overDistance *
        overDistance *
        overDistance;
      if (isSpot) {
        const inside = Math.min(
          Math.max(((x * axisX + y * axisY + z * axisZ) * overDistance - rimCosine) / fadeWidth, 0),
          1,
        );
        strength *= inside * inside * (3 - 2 * inside);
      }
      if (!(strength > 0)) continue;
      shadows?.aim(rays, ray, this.lifts, shadowRays, slots);
      rayOfSlot[slots] = ray;
      strengthOfSlot[slots++] = strength;
    }
    shadowRays.count = slots;
    shadows?.trace(shadowRays);
    for (const [channel, values] of this.incoming.entries()) {
      const power = lamp.intensity * lamp.color[channel];
      for (let slot = 0; slot < slots; slot++)
        if (!shadows || shadowRays.triangle[slot] < 0) values[rayOfSlot[slot]] += power * strengthOfSlot[slot];
    }
  }
}

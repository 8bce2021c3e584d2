import { cross, normalized, perpendicularTo } from '../math/vector.js';
import { applyAffine, boundsDiagonal, boundsOf } from '../mesh/triangle-mesh.js';
import { Cutouts } from '../scene/cutouts.js';
import type { LightSpec } from '../scene/schema.js';
import type { Shot } from '../scene/stage.js';
import { Timeline } from '../scene/timeline.js';
import { CUBE_FACES, type RayBatch } from '../trace/ray-batch.js';
import { Tracer } from '../trace/tracer.js';

export type Lamp = Exclude<LightSpec, { type: 'ambient' }>;

/** What one lamp sees at one moment. Its rays share a point or a direction, so they are traced as a camera's are. */
export class ShadowMap {
  private readonly lampFromWorld: number[];
  private readonly vertices: Float64Array;
  private readonly tracer: Tracer;
  private readonly cutouts: Cutouts;
  private readonly isSun: boolean;
  /** An occluder must be this much nearer than the point, so that a surface does not shade itself by rounding. */
  private readonly slack: number;
  private depths = new Float64Array(0);

  constructor(
    private readonly shot: Shot,
    lamp: Lamp,
    time: number,
    rayCount: number,
  ) {
    if (lamp.type === 'sun') {
      const forward = normalized(lamp.direction);
      const right = perpendicularTo(forward);
      this.lampFromWorld = [...right, 0, ...cross(forward, right), 0, ...forward, 0];
    } else {
      const [x, y, z] = lamp.position;
      this.lampFromWorld = [1, 0, 0, -x, 0, 1, 0, -y, 0, 0, 1, -z];
    }
    const timeline = new Timeline(shot);
    timeline.setTime(time);
    const vertices = applyAffine(this.lampFromWorld, timeline.worldVertices());
    const { min, max } = boundsOf(vertices);
    const size = boundsDiagonal({ min, max });
    this.isSun = lamp.type === 'sun';
    for (let i = 2; this.isSun && i < vertices.length; i += 3) vertices[i] += size - min[2];
    this.vertices = vertices;
    this.slack = 1e-9 * size;
    const windows = this.isSun
      ? [{ left: min[0], right: max[0], top: min[1], bottom: max[1] }]
      : CUBE_FACES.map(() => ({ left: -1, right: 1, top: -1, bottom: 1 }));
    this.tracer = new Tracer({ vertices, triangles: shot.stage.triangles }, this.isSun ? 'parallel' : 'sphere', {
      count: rayCount,
      windows,
    });
    this.cutouts = new Cutouts(shot, shot.frame, vertices, this.isSun ? 'parallel' : 'sphere');
  }

  /**
   * Aims each of `shadowRays` at the point of hit `rayOfSlot[slot]`, moved by a world offset at `lifts[3·ray]`. The point
   * is rebuilt on this map's own triangles, so it lies on them even if the hit was at another moment or on a curved surface.
   */
  aim({ triangle, u, v }: RayBatch, rayOfSlot: Int32Array, lifts: Float64Array, shadowRays: RayBatch): void {
    const { vertices, lampFromWorld: m } = this;
    const { triangles } = this.shot.stage;
    if (this.depths.length < shadowRays.x.length) this.depths = new Float64Array(shadowRays.x.length);
    const { x: xs, y: ys, count } = shadowRays;
    const zs = this.isSun ? this.depths : shadowRays.z;
    for (let slot = 0; slot < count; slot++) {
      const ray = rayOfSlot[slot];
      const corner = 3 * triangle[ray];
      const a = 3 * triangles[corner];
      const b = 3 * triangles[corner + 1];
      const c = 3 * triangles[corner + 2];
      const atU = u[ray];
      const atV = v[ray];
      const ax = vertices[a];
      const ay = vertices[a + 1];
      const az = vertices[a + 2];
      xs[slot] = ax + atU * (vertices[b] - ax) + atV * (vertices[c] - ax);
      ys[slot] = ay + atU * (vertices[b + 1] - ay) + atV * (vertices[c + 1] - ay);
      zs[slot] = az + atU * (vertices[b + 2] - az) + atV * (vertices[c + 2] - az);
      const x = lifts[3 * ray];
      const y = lifts[3 * ray + 1];
      const z = lifts[3 * ray + 2];
      if (x === 0 && y === 0 && z === 0) continue;
      xs[slot] += m[0] * x + m[1] * y + m[2] * z;
      ys[slot] += m[4] * x + m[5] * y + m[6] * z;
      zs[slot] += m[8] * x + m[9] * y + m[10] * z;
    }
  }

  /** Traces the aimed rays, and leaves a triangle of −1 for each whose point the lamp reaches. */
  trace(shadowRays: RayBatch): void {
    const { triangle, t } = shadowRays;
    this.tracer.trace(shadowRays);
    for (let slot = 0; slot < shadowRays.count; slot++) {
      const reach = this.isSun ? this.depths[slot] - this.slack : 1 - 1e-8;
      while (this.cutouts.exist && triangle[slot] >= 0 && t[slot] < reach && this.cutouts.isHole(shadowRays, slot)) {
        this.tracer.traceOn(shadowRays, slot);
      }
      if (!(t[slot] < reach)) triangle[slot] = -1;
    }
  }
}

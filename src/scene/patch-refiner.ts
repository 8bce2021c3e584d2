import { crossToNeighbour, evaluatePatch, PATCH_SIZE, type Patches, sideCrossed } from '../mesh/patch.js';
import { CUBE_FACES, cubeFaceOf, type RayBatch, type RayKind } from '../trace/ray-batch.js';
import type { Timeline } from './timeline.js';

const MOST_ITERATIONS = 30;
const MOST_CROSSINGS = 12;

/** Moves hits from a tessellation onto the true surface, by Newton's method in the natural coordinates. */
export class PatchRefiner {
  /** Newton's method stops after a step this small, which leaves an error of about its square. */
  lastStep = 1e-8;
  /** The patch at hand, in the viewpoint's frame. */
  private readonly coefficients = new Float64Array(PATCH_SIZE);
  private loadedObject = -1;
  private loadedPatch = -1;
  private readonly natural = new Float64Array(2);
  private readonly point = new Float64Array(9);

  constructor(
    private readonly timeline: Timeline,
    private readonly kind: RayKind,
    private readonly viewFromObject: (object: number) => Float64Array,
  ) {}

  /** To be called when the time or the viewpoint has changed. */
  forget(): void {
    this.loadedObject = -1;
  }

  /** Sets a hit's patch, ξ, η and t. Returns false if the ray passes the true surface by. */
  refine(rays: RayBatch, ray: number, object: number, patches: Patches): boolean {
    const { natural } = this;
    const triangle = rays.triangle[ray] - this.timeline.shot.stage.firstTriangle[object];
    let patch = patches.patchOfTriangle[triangle];
    const corners = patches.sides[patch] === 3 ? patches.naturals[3] : patches.naturals[4];
    const a = 6 * (triangle - patches.firstTriangle[patch]);
    natural[0] = corners[a] + rays.u[ray] * (corners[a + 2] - corners[a]) + rays.v[ray] * (corners[a + 4] - corners[a]);
    natural[1] =
      corners[a + 1] +
      rays.u[ray] * (corners[a + 3] - corners[a + 1]) +
      rays.v[ray] * (corners[a + 5] - corners[a + 1]);
    for (let crossing = 0; crossing < MOST_CROSSINGS && patch >= 0; crossing++) {
      if (patch !== this.loadedPatch || object !== this.loadedObject) this.load(object, patch);
      if (!this.solve(rays, ray)) return false;
      const side = sideCrossed(patches.sides[patch], natural);
      if (side >= 0) {
        patch = crossToNeighbour(patches, patch, side, natural);
        continue;
      }
      if (!(this.point[0] > 0)) return false;
      rays.patch[ray] = patch;
      rays.xi[ray] = natural[0];
      rays.eta[ray] = natural[1];
      rays.t[ray] = this.point[0];
      return true;
    }
    return false;
  }

  private load(object: number, patch: number): void {
    const { from, to, fraction } = this.timeline;
    const before = from.shapes[object].patches as Float64Array;
    const after = to.shapes[object].patches as Float64Array;
    const m = this.viewFromObject(object);
    const c = this.coefficients;
    for (let k = 0, at = PATCH_SIZE * patch; k < PATCH_SIZE; k += 3, at += 3) {
      const x = before[at] + fraction * (after[at] - before[at]);
      const y = before[at + 1] + fraction * (after[at + 1] - before[at + 1]);
      const z = before[at + 2] + fraction * (after[at + 2] - before[at + 2]);
      c[k] = m[0] * x + m[1] * y + m[2] * z;
      c[k + 1] = m[4] * x + m[5] * y + m[6] * z;
      c[k + 2] = m[8] * x + m[9] * y + m[10] * z;
    }
    c[0] += m[3];
    c[1] += m[7];
    c[2] += m[11];
    this.loadedObject = object;
    this.loadedPatch = patch;
  }

  /** Leaves the root in `natural`, and its t in `point[0]`. */
  private solve(rays: RayBatch, ray: number): boolean {
    const { natural, point } = this;
    let [axisX, axisY, axisZ] = [0, 1, 2];
    let x = rays.x[ray];
    let y = rays.y[ray];
    let along = 1;
    if (this.kind === 'sphere') {
      const direction = [x, y, rays.z[ray]];
      ({ axisX, axisY, axisZ } = CUBE_FACES[cubeFaceOf(x, y, rays.z[ray])]);
      along = direction[axisZ];
      x = direction[axisX] / along;
      y = direction[axisY] / along;
    }
    const parallel = this.kind === 'parallel';
    const slopeX = parallel ? 0 : x;
    const slopeY = parallel ? 0 : y;
    for (let iteration = 0; iteration < MOST_ITERATIONS; iteration++) {
      evaluatePatch(this.coefficients, 0, natural, point);
      const missX = point[axisX] - slopeX * point[axisZ] - (x - slopeX);
      const missY = point[axisY] - slopeY * point[axisZ] - (y - slopeY);
      const xByXi = point[3 + axisX] - slopeX * point[3 + axisZ];
      const yByXi = point[3 + axisY] - slopeY * point[3 + axisZ];
      const xByEta = point[6 + axisX] - slopeX * point[6 + axisZ];
      const yByEta = point[6 + axisY] - slopeY * point[6 + axisZ];
      const overDeterminant = missX === 0 && missY === 0 ? 0 : 1 / (xByXi * yByEta - xByEta * yByXi);
      const stepXi = (xByEta * missY - yByEta * missX) * overDeterminant;
      const stepEta = (yByXi * missX - xByXi * missY) * overDeterminant;
      natural[0] += stepXi;
      natural[1] += stepEta;
      if (Math.abs(stepXi) + Math.abs(stepEta) <= this.lastStep) {
        point[0] = (point[axisZ] + stepXi * point[3 + axisZ] + stepEta * point[6 + axisZ]) / along;
        return true;
      }
    }
    return false;
  }
}

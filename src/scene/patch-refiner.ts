import type { Patches } from '../mesh/patch.js';
import { returnTraceKernel, takeTraceKernel } from '../trace/kernel.js';
import type { RayBatch, RayKind } from '../trace/ray-batch.js';
import type { ElementShape } from './element-body.js';
import type { Timeline } from './timeline.js';

/** As the kernel numbers them. */
const KINDS: RayKind[] = ['pinhole', 'parallel', 'sphere'];

export interface Accuracy {
  /** Newton's method stops after a step this small, which leaves an error of about its square. */
  lastStep: number;
  /** Above 0, a quadratic over each triangle stands in for Newton's method where it is this close, on the image plane. */
  fitTolerance: number;
}

export const CONVERGED: Accuracy = { lastStep: 1e-8, fitTolerance: 0 };

/** Moves hits from a tessellation onto the true surface, by Newton's method in the natural coordinates. */
export class PatchRefiner {
  accuracy = CONVERGED;
  private poseCount = 1;
  private readonly fits = new Map<number, number>();
  private readonly kernel = takeTraceKernel();
  private readonly matrix = this.kernel.allocate(12 * 8);
  /** Where the kernel has each surface, by its links, and each shape's coefficients. */
  private readonly addresses = new Map<Int32Array | Float64Array, number>();

  constructor(
    private readonly timeline: Timeline,
    private readonly kind: RayKind,
    private readonly viewFromObject: (object: number) => Float64Array,
    /** The frame whose faces are there, for all of its exposure. */
    private readonly frame: number,
  ) {}

  /** To be called when the time or the viewpoint has changed. */
  forget(): void {
    this.poseCount++;
  }

  /** Leaves its memory to others. It must not be used again. */
  release(): void {
    returnTraceKernel(this.kernel);
  }

  /**
   * Sets the patch, ξ, η and t of the hits from `from` to `to` that are on curved objects. Where the ray passes the
   * true surface by, the patch is −1 and t stays. Returns how many rays do.
   */
  refine(rays: RayBatch, from: number, to: number): number {
    const { kernel } = this;
    const { BATCH, XS, YS, ZS, TRIANGLES, US, VS, TS, PATCHES, XIS, ETAS } = kernel.exports;
    let passes = 0;
    for (let start = from; start < to; start += BATCH) {
      const count = Math.min(BATCH, to - start);
      kernel.write(XS, rays.x, start, count);
      kernel.write(YS, rays.y, start, count);
      if (this.kind === 'sphere') kernel.write(ZS, rays.z, start, count);
      kernel.write(TRIANGLES, rays.triangle, start, count);
      kernel.write(US, rays.u, start, count);
      kernel.write(VS, rays.v, start, count);
      kernel.write(TS, rays.t, start, count);
      passes += this.refineBatch(rays.triangle, start, count);
      kernel.read(PATCHES, rays.patch, start, count);
      kernel.read(XIS, rays.xi, start, count);
      kernel.read(ETAS, rays.eta, start, count);
      kernel.read(TS, rays.t, start, count);
    }
    return passes;
  }

  private refineBatch(triangles: Int32Array, start: number, count: number): number {
    const { endOfRun, refineHits } = this.kernel.exports;
    const { parts, partOfTriangle, bodies, firstTriangle } = this.timeline.shot.stage;
    let passes = 0;
    for (let ray = endOfRun(0, count, 0, 0), end = 0; ray < count; ray = end) {
      const { object } = parts[partOfTriangle[triangles[start + ray]]];
      end = endOfRun(ray, count, firstTriangle[object], firstTriangle[object + 1]);
      const { patches } = bodies[object];
      if (!patches) continue;
      const surface = this.pose(object, patches);
      passes += refineHits(surface, firstTriangle[object], ray, end, KINDS.indexOf(this.kind), this.accuracy.lastStep);
    }
    return passes;
  }

  private pose(object: number, patches: Patches): number {
    const { kernel, matrix } = this;
    const { from, to, fraction } = this.timeline;
    const shape: ElementShape = (this.timeline.shot.keys.get(this.frame) ?? from).shapes[object];
    const surface = this.surfaceOf(patches, shape.neighbours ?? patches.neighbours);
    const before = this.addressOf(from.shapes[object].patches as Float64Array);
    const after = this.addressOf(to.shapes[object].patches as Float64Array);
    kernel.write(matrix, this.viewFromObject(object));
    kernel.exports.poseSurface(surface, before, after, fraction, matrix);
    const fits = this.accuracy.fitTolerance > 0 && this.kind !== 'sphere' ? this.fitsOf(object, patches) : 0;
    kernel.exports.allowFits(surface, fits, this.poseCount, this.accuracy.fitTolerance);
    return surface;
  }

  private fitsOf(object: number, { patchOfTriangle }: Patches): number {
    const { allocateZeros, FIT_BYTES } = this.kernel.exports;
    const address = this.fits.get(object) ?? allocateZeros(FIT_BYTES * patchOfTriangle.length);
    this.fits.set(object, address);
    return address;
  }

  private addressOf(item: Int32Array | Float64Array, upload = () => this.kernel.upload(item)): number {
    const address = this.addresses.get(item) ?? upload();
    this.addresses.set(item, address);
    return address;
  }

  private surfaceOf({ sides, patchOfTriangle, firstTriangle, naturals }: Patches, neighbours: Int32Array): number {
    const { kernel } = this;
    return this.addressOf(neighbours, () => {
      const arrays = [sides, neighbours, patchOfTriangle, firstTriangle, naturals[3], naturals[4]];
      return kernel.exports.createSurface(...arrays.map((array) => kernel.upload(array)));
    });
  }
}

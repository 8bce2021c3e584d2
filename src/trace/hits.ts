import type { CornerAttribute, TriangleMesh } from '../mesh/triangle-mesh.js';
import { InputError } from '../support/errors.js';

/**
 * Where rays met a mesh: `P = (1 − u − v)·A + u·B + v·C` on a triangle ABC. A miss is −1 and NaN.
 * The arrays are flat and in C order, and are kept without a copy.
 */
export class Hits {
  /** `[height, width]` for a camera's pixels, or `[count]`. */
  readonly shape: readonly number[];

  constructor(
    /** The triangle that each ray hit. */
    readonly triangle: Int32Array,
    /** u, v of each ray. */
    readonly barycentric: Float64Array,
    shape: readonly number[] = [triangle.length],
  ) {
    if (barycentric.length !== 2 * triangle.length || shape.reduce((a, b) => a * b, 1) !== triangle.length) {
      throw new InputError(
        `Hits: shape [${shape}] needs one triangle and two coordinates for each ray, ` +
          `but there are ${triangle.length} and ${barycentric.length}.`,
      );
    }
    this.shape = [...shape];
  }

  get count(): number {
    return this.triangle.length;
  }

  /** 1 for each ray that hit, 0 for each that missed. */
  validMask(): Uint8Array {
    const { barycentric } = this;
    return Uint8Array.from(
      this.triangle,
      (triangle, i) => +(triangle >= 0 && !Number.isNaN(barycentric[2 * i] + barycentric[2 * i + 1])),
    );
  }

  /** A flat list of the hits whose `mask` entry is not 0. By default that leaves out the misses. */
  filter(mask: ArrayLike<number | boolean> = this.validMask()): Hits {
    if (mask.length !== this.count)
      throw new InputError(`Hits: the mask has ${mask.length} entries for ${this.count} rays.`);
    return new Hits(
      this.triangle.filter((_, i) => mask[i]),
      this.barycentric.filter((_, i) => mask[i >> 1]),
    );
  }

  /**
   * Any attribute at the hits, with NaN for misses. `attribute` holds the same count of numbers for each vertex of
   * `mesh`, such as its `positions`; or it is a corner attribute, such as its `uvs`, of `size` components.
   */
  interpolate(
    mesh: Pick<TriangleMesh, 'positions' | 'triangles'>,
    attribute: ArrayLike<number> | CornerAttribute,
    size?: number,
  ): Float64Array {
    const { values, indices } = 'indices' in attribute ? attribute : { values: attribute, indices: mesh.triangles };
    const components = size ?? ('indices' in attribute ? Number.NaN : (3 * values.length) / mesh.positions.length);
    if (!Number.isInteger(components) || components < 1) {
      throw new InputError(
        `Hits: give the same count of numbers for each of the ${mesh.positions.length / 3} vertices, or a corner attribute and its size.`,
      );
    }
    const result = new Float64Array(components * this.count).fill(Number.NaN);
    for (let i = 0; i < this.count; i++) {
      const triangle = this.triangle[i];
      if (triangle < 0) continue;
      if (3 * triangle >= indices.length)
        throw new InputError(`Hits: triangle ${triangle} is not in this mesh. Pass the mesh that was traced.`);
      const u = this.barycentric[2 * i];
      const v = this.barycentric[2 * i + 1];
      for (let k = 0; k < components; k++) {
        const a = values[components * indices[3 * triangle] + k];
        const b = values[components * indices[3 * triangle + 1] + k];
        const c = values[components * indices[3 * triangle + 2] + k];
        result[components * i + k] = a + u * (b - a) + v * (c - a);
      }
    }
    return result;
  }
}

/** Hits, with how far along each ray they lie: NaN for a miss. */
export class RayHits extends Hits {
  constructor(
    triangle: Int32Array,
    barycentric: Float64Array,
    readonly range: Float64Array,
    shape?: readonly number[],
  ) {
    super(triangle, barycentric, shape);
  }

  override filter(mask: ArrayLike<number | boolean> = this.validMask()): RayHits {
    const kept = super.filter(mask);
    return new RayHits(
      kept.triangle,
      kept.barycentric,
      this.range.filter((_, i) => mask[i]),
    );
  }
}

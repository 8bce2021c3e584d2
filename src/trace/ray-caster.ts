import type { Box3 } from 'three';
import { pointCount } from '../camera/camera.js';
import { norm, vec3At } from '../math/vector.js';
import { checkMesh, type MeshInput } from '../mesh/check-mesh.js';
import { boundsCentre, boundsDiagonal, boundsOf, type TriangleMesh } from '../mesh/triangle-mesh.js';
import { InputError } from '../support/errors.js';
import { RayHits } from './hits.js';
import { CUBE_FACES, cubeFaceOf } from './ray-batch.js';

/** Casts arbitrary rays at one mesh. */
export interface RayCaster {
  /**
   * The nearest hit of each ray. `directions` is a flat list of x, y, z, of any length but zero; `origins` is one as
   * long, or a single point for all. A ray with a NaN in it misses.
   */
  cast(origins: ArrayLike<number>, directions: ArrayLike<number>): RayHits;
}

/** Whether the box around a sheared triangle holds the ray. */
function surroundsAxis(ax: number, bx: number, cx: number, ay: number, by: number, cy: number): boolean {
  return (
    Math.min(ax, bx, cx) <= 0 && Math.max(ax, bx, cx) >= 0 && Math.min(ay, by, cy) <= 0 && Math.max(ay, by, cy) >= 0
  );
}

/** One ray, and its nearest hit so far. */
class Ray {
  triangle = -1;
  u = Number.NaN;
  v = Number.NaN;
  range = Infinity;

  constructor(
    private readonly origin: number[],
    private readonly direction: number[],
  ) {}

  /** Where the ray enters a box widened by `padding`, or Infinity if it passes by. */
  entry({ min, max }: Box3, centre: number[], padding: number): number {
    let [near, far] = [0, Infinity];
    for (let axis = 0; axis < 3; axis++) {
      const low = min.getComponent(axis) + centre[axis] - padding - this.origin[axis];
      const high = max.getComponent(axis) + centre[axis] + padding - this.origin[axis];
      const step = this.direction[axis];
      if (step === 0) {
        if (low > 0 || high < 0) return Infinity;
      } else {
        near = Math.max(near, (step > 0 ? low : high) / step);
        far = Math.min(far, (step > 0 ? high : low) / step);
      }
    }
    return near <= far * (1 + 1e-12) ? near : Infinity;
  }

  /** The same watertight test as the tile grid's, with the ray's own origin. */
  test({ positions, triangles }: TriangleMesh, triangle: number): void {
    const { origin, direction } = this;
    const { axisX, axisY, axisZ } = CUBE_FACES[cubeFaceOf(direction[0], direction[1], direction[2])];
    const offset = (corner: number, axis: number): number =>
      positions[3 * triangles[3 * triangle + corner] + axis] - origin[axis];
    const sheared = (corner: number, axis: number): number =>
      offset(corner, axis) - (direction[axis] / direction[axisZ]) * offset(corner, axisZ);
    const [ax, bx, cx] = [sheared(0, axisX), sheared(1, axisX), sheared(2, axisX)];
    const [ay, by, cy] = [sheared(0, axisY), sheared(1, axisY), sheared(2, axisY)];
    if (!surroundsAxis(ax, bx, cx, ay, by, cy)) return;
    const weights = [bx * cy - by * cx, cx * ay - cy * ax, ax * by - ay * bx];
    const sum = weights[0] + weights[1] + weights[2];
    if (!weights.every((weight) => weight * sum >= 0)) return;
    const [u, v] = [weights[1] / sum, weights[2] / sum];
    const az = offset(0, axisZ);
    const range = (az + u * (offset(1, axisZ) - az) + v * (offset(2, axisZ) - az)) / direction[axisZ];
    if (range > 0 && (range < this.range || (range === this.range && triangle < this.triangle))) {
      Object.assign(this, { triangle, u, v, range });
    }
  }
}

/** Prepares a mesh for arbitrary rays. A float32 tree finds candidates; every hit is computed in float64. */
export async function createRayCaster(input: MeshInput): Promise<RayCaster> {
  const mesh = checkMesh(input);
  const [{ BufferAttribute, BufferGeometry }, { MeshBVH }] = await Promise.all([
    import('three'),
    import('three-mesh-bvh'),
  ]);
  const bounds = boundsOf(mesh.positions);
  const centre = boundsCentre(bounds);
  const padding = 1e-6 * boundsDiagonal(bounds) + 1e-14 * norm(centre);
  const geometry = new BufferGeometry()
    .setAttribute(
      'position',
      new BufferAttribute(
        Float32Array.from(mesh.positions, (value, i) => value - centre[i % 3]),
        3,
      ),
    )
    .setIndex(new BufferAttribute(Uint32Array.from(mesh.triangles), 1));
  const tree = mesh.triangles.length > 0 ? new MeshBVH(geometry, { indirect: true, verbose: false }) : undefined;

  return {
    cast(origins, directions) {
      const count = pointCount(directions, 3);
      if (origins.length !== 3 && origins.length !== directions.length) {
        throw new InputError(
          `cast: give one origin, or one for each of the ${count} directions, not ${origins.length / 3}.`,
        );
      }
      const hits = new RayHits(new Int32Array(count), new Float64Array(2 * count), new Float64Array(count));
      for (let i = 0; i < count; i++) {
        const origin = vec3At(origins, origins.length === 3 ? 0 : i);
        const direction = vec3At(directions, i);
        const ray = new Ray(origin, direction);
        const length = norm(direction);
        if (length > 0 && Number.isFinite(length + norm(origin))) {
          tree?.shapecast({
            boundsTraverseOrder: (box) => ray.entry(box, centre, padding),
            intersectsBounds(box, _isLeaf, score) {
              const entry = score ?? ray.entry(box, centre, padding);
              return entry < Infinity && entry <= ray.range;
            },
            intersectsRange(first, size) {
              for (let k = first; k < first + size; k++) ray.test(mesh, tree.resolveTriangleIndex(k));
              return false;
            },
          });
        }
        hits.triangle[i] = ray.triangle;
        hits.barycentric.set([ray.u, ray.v], 2 * i);
        hits.range[i] = ray.triangle < 0 ? Number.NaN : ray.range * length;
      }
      return hits;
    },
  };
}

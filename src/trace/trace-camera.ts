import type { Camera } from '../camera/camera.js';
import { transformPoints } from '../math/rigid.js';
import { checkMesh, type MeshInput } from '../mesh/check-mesh.js';
import { RayHits } from './hits.js';
import { forecastPixelRays, PixelRays, rayKindOf } from './pixel-rays.js';
import { RayBatch, type RayKind } from './ray-batch.js';
import { Tracer } from './tracer.js';

/** The distance from a ray's start to its hit. */
export const rangeOf = (rays: RayBatch, i: number, kind: RayKind): number =>
  kind === 'parallel'
    ? rays.t[i]
    : rays.t[i] * Math.sqrt(rays.x[i] * rays.x[i] + rays.y[i] * rays.y[i] + rays.z[i] * rays.z[i]);

function storeRow(rays: RayBatch, kind: RayKind, { triangle, barycentric, range }: RayHits, start: number): void {
  triangle.set(rays.triangle, start);
  const { count, u, v } = rays;
  for (let i = 0, at = 2 * start; i < count; i++, at += 2) {
    barycentric[at] = u[i];
    barycentric[at + 1] = v[i];
    range[start + i] = rangeOf(rays, i, kind);
  }
}

/** What the ray through each pixel's centre hits on a mesh given in world coordinates: watertight, and in float64. */
export function traceCamera(camera: Camera, mesh: MeshInput): RayHits {
  const { positions, triangles } = checkMesh(mesh);
  const { width, height } = camera;
  const kind = rayKindOf(camera);
  const vertices = transformPoints(camera.extrinsic.cameraFromWorld, positions);
  const tracer = new Tracer({ vertices, triangles }, kind, forecastPixelRays(camera, 0, height, 1));
  const count = width * height;
  const hits = new RayHits(new Int32Array(count), new Float64Array(2 * count), new Float64Array(count), [
    height,
    width,
  ]);
  const pixelRays = new PixelRays(camera);
  const rays = new RayBatch(width);
  for (let row = 0; row < height; row++) {
    pixelRays.exact(row, rays);
    tracer.trace(rays);
    storeRow(rays, kind, hits, row * width);
  }
  return hits;
}

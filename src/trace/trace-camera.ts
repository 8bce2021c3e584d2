import type { Camera } from '../camera/camera.js';
import { transformPoints } from '../math/rigid.js';
import { checkMesh, type MeshInput } from '../mesh/check-mesh.js';
import { RayHits } from './hits.js';
import { forecastPixelRays, PixelRays, rayKindOf } from './pixel-rays.js';
import { RayBatch, type RayKind } from './ray-batch.js';
import { Tracer } from './tracer.js';

type Floats = { [index: number]: number };

/** Writes the distance from each ray's start to its hit, from index `start` on. */
export function storeRanges({ count, x, y, z, t }: RayBatch, kind: RayKind, out: Floats, start: number): void {
  if (kind === 'parallel') for (let i = 0; i < count; i++) out[start + i] = t[i];
  else for (let i = 0; i < count; i++) out[start + i] = t[i] * Math.sqrt(x[i] * x[i] + y[i] * y[i] + z[i] * z[i]);
}

/** Writes each ray's u and v, from pair `start` on. */
export function storeBarycentric({ count, u, v }: RayBatch, out: Floats, start: number): void {
  for (let i = 0, at = 2 * start; i < count; i++, at += 2) {
    out[at] = u[i];
    out[at + 1] = v[i];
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
    hits.triangle.set(rays.triangle, row * width);
    storeBarycentric(rays, hits.barycentric, row * width);
    storeRanges(rays, kind, hits.range, row * width);
  }
  tracer.release();
  return hits;
}

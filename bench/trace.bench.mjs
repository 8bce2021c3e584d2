// 1920×1080 camera rays on one thread, set-up included, beside three-mesh-bvh and Embree. The peers are handed their rays.
import { join } from 'node:path';
import { BufferAttribute, BufferGeometry, DoubleSide, Ray, TorusKnotGeometry } from 'three';
import { MeshBVH } from 'three-mesh-bvh';
import { encodeNpy } from '../dist/formats/npy.js';
import { Camera, traceCamera } from '../dist/index.js';
import { planeMesh } from '../dist/mesh/shapes.js';
import { writeAtomically } from '../dist/support/atomic.js';
import { cpuSeconds, requireSame, runPeer, scratchFolder, verdict } from './measure.mjs';

/** Every side counts its best of as many frames, or a noisy machine favours the one with more. */
const RUNS = 5;

const camera = Camera.from({
  name: 'bench',
  size: [1920, 1080],
  intrinsics: { fx: 1800, fy: 1800, cx: 959.5, cy: 539.5 },
  distortion: { model: 'opencv', parameters: [-0.2, 0.1, 0, 0, 0] },
  pose: { position: [0.3, -0.4, 5], lookAt: [0, 0, 0], up: [0, 1, 0] },
});
const count = 1920 * 1080;
const { origins, directions } = camera.rays(
  Float64Array.from({ length: 2 * count }, (_, i) => (i & 1 ? Math.floor(i / 3840) : (i >> 1) % 1920)),
);

const plate = planeMesh([6, 3.6], [200, 100]);
for (let i = 0; i < plate.positions.length; i += 3)
  plate.positions[i + 2] = 0.1 * Math.sin(3 * plate.positions[i]) * Math.cos(2 * plate.positions[i + 1]);
const knot = new TorusKnotGeometry(0.9, 0.3, 2500, 200);
const meshes = {
  '40,000-triangle plate': plate,
  'million-triangle knot': {
    positions: Float64Array.from(knot.attributes.position.array),
    triangles: Int32Array.from(knot.index.array),
  },
};

function withThreeMeshBvh({ positions, triangles }) {
  const geometry = new BufferGeometry()
    .setAttribute('position', new BufferAttribute(Float32Array.from(positions), 3))
    .setIndex(new BufferAttribute(Uint32Array.from(triangles), 1));
  const tree = new MeshBVH(geometry);
  const ray = new Ray();
  return Float64Array.from({ length: count }, (_, i) => {
    ray.origin.fromArray(origins, 3 * i);
    ray.direction.fromArray(directions, 3 * i);
    return tree.raycastFirst(ray, DoubleSide)?.distance ?? Number.NaN;
  });
}

const folder = scratchFolder();
const save = (name, data, columns) =>
  writeAtomically(
    join(folder, `${name}.npy`),
    encodeNpy({ shape: columns ? [data.length / columns, columns] : [data.length], data }),
  );
await save(
  'rays',
  Float32Array.from(
    { length: 6 * count },
    (_, i) => (i % 6 < 3 ? origins : directions)[3 * Math.floor(i / 6) + (i % 3)],
  ),
  6,
);
for (const [name, mesh] of Object.entries(meshes)) {
  const ours = await cpuSeconds(() => traceCamera(camera, mesh), RUNS);
  // A new camera has none of its rays kept from an earlier frame.
  const first = await cpuSeconds(() => traceCamera(camera.with({}), mesh), 2);
  console.log(
    `${name}: ${ours.seconds.toFixed(3)} s, ${(count / ours.seconds / 1e6).toFixed(1)} million rays a second ` +
      `(${first.seconds.toFixed(3)} s for a camera's first frame)`,
  );
  const three = await cpuSeconds(() => withThreeMeshBvh(mesh), RUNS);
  const differing = three.result.filter(
    (range, i) => !Object.is(range, ours.result.range[i]) && !(Math.abs(range - ours.result.range[i]) < 1e-4),
  );
  requireSame(differing.length < count / 10_000, `${differing.length} ranges`);
  console.log(`  three-mesh-bvh ${three.seconds.toFixed(2)} s: ${verdict(three.seconds / ours.seconds, 20)}`);
  await Promise.all([
    save('positions', mesh.positions, 3),
    save('triangles', mesh.triangles, 3),
    save('ours', ours.result.triangle),
  ]);
  const embree = runPeer('open3d', ['open3d-cpu==0.20.0'], 'trace_embree.py', [folder, RUNS]);
  requireSame(embree.same > 0.999, `only ${embree.same} of the triangles are the same`);
  console.log(`  Embree ${embree.seconds.toFixed(3)} s: ${verdict(embree.seconds / ours.seconds, 1)}`);
}

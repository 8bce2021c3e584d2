// A million triangles from Blender into TypeScript, beside Blender's own glTF export of them.
import { execFileSync } from 'node:child_process';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { launchBlender } from '../dist/blender/launch.js';
import { convertGeometry } from '../dist/formats/blend/surfaces.js';
import { packagePath } from '../dist/support/package-files.js';

const PEER = `
import bpy, os, sys, time
folder = sys.argv[1]
bpy.ops.wm.read_factory_settings(use_empty=True)
bpy.ops.mesh.primitive_grid_add(x_subdivisions=1000, y_subdivisions=500)
bpy.ops.object.shade_smooth()
bpy.ops.wm.save_as_mainfile(filepath=folder + "/grid.blend", compress=False)
times = []
for _ in range(3):
    start = time.perf_counter()
    bpy.ops.export_scene.gltf(filepath=folder + "/grid.glb")
    times.append(time.perf_counter() - start)
print("seconds", min(times), flush=True)
os._exit(0)
`;

for (const version of ['4.5', '5.0']) {
  const python = packagePath(
    '.venv',
    `bpy-${version}`,
    process.platform === 'win32' ? 'Scripts/python.exe' : 'bin/python',
  );
  if (!existsSync(python)) throw new Error(`bpy ${version} is missing. "npm test" installs it.`);
  const folder = mkdtempSync(join(tmpdir(), 'truthcam-bench-'));
  const blender = await launchBlender({ program: python });
  try {
    const peer = Number(execFileSync(python, ['-c', PEER, folder], { encoding: 'utf8' }).match(/^seconds (.*)$/m)[1]);
    await blender.request('open', { path: join(folder, 'grid.blend') });
    let [ours, triangles] = [Infinity, 0];
    for (let run = 0; run < 3; run++) {
      const start = performance.now();
      const { meshes } = await blender.request('exportMeshes', {});
      triangles = convertGeometry(meshes[0], [undefined]).mesh.triangles.length / 3;
      ours = Math.min(ours, (performance.now() - start) / 1000);
    }
    console.log(
      `Blender ${blender.version}, ${triangles} triangles with normals and UVs: ${ours.toFixed(2)} s; its glTF export ${peer.toFixed(2)} s; ratio ${(ours / peer).toFixed(2)}`,
    );
  } finally {
    await blender.close();
    rmSync(folder, { recursive: true });
  }
}

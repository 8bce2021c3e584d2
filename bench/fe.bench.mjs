// Reads a block of a million hexahedra in each format beside meshio, and finds its outer surface beside NumPy.
import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { readFeModel } from '../dist/formats/fe/read-fe-model.js';
import { outerSurface } from '../dist/mesh/fe/outer-surface.js';
import { installOracles, pythonOf } from '../scripts/python.mjs';

const PEER = `
import json, sys, time, meshio, numpy as np
def block(side):
    ids = np.arange((side + 1) ** 3).reshape((side + 1,) * 3)
    ring = [(0, 0), (1, 0), (1, 1), (0, 1)]
    corners = [ids[z:z + side, y:y + side, x:x + side].ravel() for z in (0, 1) for x, y in ring]
    nodes = np.indices(ids.shape).reshape(3, -1)[::-1].T / 7
    return meshio.Mesh(nodes, [("hexahedron", np.stack(corners, 1))])
def seconds(action):
    start = time.process_time()
    action()
    return time.process_time() - start
def outer(cells):
    sides = [[0, 4, 7, 3], [1, 2, 6, 5], [0, 1, 5, 4], [3, 7, 6, 2], [0, 3, 2, 1], [4, 5, 6, 7]]
    faces = np.sort(cells[:, sides].reshape(-1, 4), 1)
    order = np.lexsort(faces.T)
    differs = np.r_[True, np.diff(faces[order], axis=0).any(1), True]
    return order[differs[:-1] & differs[1:]]
large, small = block(100), block(50)
times = {"surface": seconds(lambda: outer(large.cells[0].data))}
for name, mesh, kind, options in [
    ("million.vtu", large, "vtu", {}), ("million.vtk", large, "vtk", {}), ("million.msh", large, "gmsh", {}),
    ("million.e", large, "exodus", {}), ("text-125k.vtu", small, "vtu", {"binary": False}),
    ("text-125k.msh", small, "gmsh22", {"binary": False}), ("text-125k.inp", small, "abaqus", {}),
]:
    mesh.write(f"{sys.argv[1]}/{name}", kind, **options)
    times[name] = seconds(lambda: meshio.read(f"{sys.argv[1]}/{name}", kind.replace("22", "")))
print(json.dumps(times))`;

async function compare(name, peer, peerSeconds, action) {
  const start = process.cpuUsage();
  const result = await action();
  const { user, system } = process.cpuUsage(start);
  const seconds = (user + system) / 1e6;
  console.log(`${name}: ${seconds.toFixed(2)} s of CPU, ${(peerSeconds / seconds).toFixed(2)}x the speed of ${peer}`);
  return result;
}

installOracles();
const folder = mkdtempSync(join(tmpdir(), 'truthcam-bench-'));
try {
  const { surface, ...reads } = JSON.parse(execFileSync(pythonOf('oracles'), ['-c', PEER, folder], { stdio: 'pipe' }));
  for (const [name, seconds] of Object.entries(reads)) {
    const { mesh } = await compare(name, 'meshio', seconds, () => readFeModel(join(folder, name)));
    if (name === 'million.vtu') await compare('outer surface', "NumPy's lexsort", surface, () => outerSurface(mesh));
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}

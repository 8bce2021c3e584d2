// The benchmarks' specimen: a speckled, deformed plate of 10,000 elements that fills a distorted 5-megapixel frame.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { encodeNpy } from '../dist/formats/npy.js';
import { writeAtomically } from '../dist/support/atomic.js';

export const PLATE = [1.1, 0.92];

/** The VTK type, the cells across, and each cell's nodes in half-steps. */
const ELEMENTS = {
  tri3: [
    5,
    71,
    [
      [0, 0, 2, 0, 0, 2],
      [2, 0, 2, 2, 0, 2],
    ],
  ],
  quad4: [9, 100, [[0, 0, 2, 0, 2, 2, 0, 2]]],
  quad8: [23, 100, [[0, 0, 2, 0, 2, 2, 0, 2, 1, 0, 2, 1, 1, 2, 0, 1]]],
};

export const saveArray = (folder, name, shape, data) =>
  writeAtomically(join(folder, `${name}.npy`), encodeNpy({ shape, data }));

/** Writes the mesh and its displacement into `folder`, and returns its nodes and the scene. */
export async function writeSpecimen(folder, element) {
  const [type, across, layouts] = ELEMENTS[element];
  const indices = new Map();
  const nodes = [];
  const cells = Array.from({ length: across * across }, (_, cell) =>
    layouts.map((layout) =>
      Array.from({ length: layout.length / 2 }, (_, k) => {
        const [i, j] = [2 * (cell % across) + layout[2 * k], 2 * Math.floor(cell / across) + layout[2 * k + 1]];
        if (!indices.has(`${i} ${j}`))
          indices.set(
            `${i} ${j}`,
            nodes.push([PLATE[0] * (i / across / 2 - 0.5), PLATE[1] * (j / across / 2 - 0.5), 0]) - 1,
          );
        return indices.get(`${i} ${j}`);
      }),
    ),
  ).flat();
  const moved = nodes.map(([x, y]) => [
    0.004 * x + 0.001 * Math.sin(6 * y),
    -0.001 * y,
    0.01 * Math.cos(3 * x) * Math.cos(3 * y),
  ]);
  const lines = (rows) => rows.map((row) => row.join(' ')).join('\n');
  writeFileSync(
    join(folder, 'plate.vtk'),
    `# vtk DataFile Version 3.0\nplate\nASCII\nDATASET UNSTRUCTURED_GRID\nPOINTS ${nodes.length} double\n${lines(nodes)}\n` +
      `CELLS ${cells.length} ${cells.length * (cells[0].length + 1)}\n${lines(cells.map((cell) => [cell.length, ...cell]))}\nCELL_TYPES ${cells.length}\n${lines(cells.map(() => [type]))}\n`,
  );
  await saveArray(folder, 'nodes', [nodes.length, 3], Float64Array.from(nodes.flat()));
  await saveArray(folder, 'moved', [nodes.length, 3], Float64Array.from(moved.flat()));
  await saveArray(folder, 'cells', [cells.length, cells[0].length], Int32Array.from(cells.flat()));
  const camera = {
    name: 'cam',
    size: [2448, 2048],
    intrinsics: { fx: 5000, fy: 5000, cx: 1223.5, cy: 1023.5 },
    distortion: { model: 'opencv', parameters: [-0.2, 0.1, 0, 0, 0] },
    pose: { rvec: [Math.PI, 0, 0], tvec: [0, 0, 2] },
    sensor: { color: 'mono', encoding: 'linear' },
  };
  const plate = {
    name: 'plate',
    mesh: join(folder, 'plate.vtk'),
    displacement: { file: join(folder, 'moved.npy') },
    material: { speckle: { diameter: 0.002 }, unlit: true },
  };
  return { nodes, scene: { version: 1, objects: [plate], cameras: [camera], outputs: { truth: [] } } };
}

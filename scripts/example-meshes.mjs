// Writes the result files of scenes/tensile-plate.yaml, bulging-shell.yaml and cracked-plate.yaml.
// Lengths are in millimetres. The fields are closed forms, standing in for a solver's results.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root } from './steps.mjs';

const folder = join(root, 'scenes/meshes');
const numbers = (rows) => rows.map((row) => row.map((value) => Number(value.toFixed(6))).join(' ')).join('\n');

/** Cells over a grid of half-steps. `layouts` give each cell's nodes; `point` places a grid point, and `key` names it. */
function gridMesh(columns, rows, layouts, point, key) {
  const [indices, nodes, cells] = [new Map(), [], []];
  for (let j = 0; j < 2 * rows; j += 2) {
    for (let i = 0; i < 2 * columns; i += 2) {
      for (const layout of layouts) {
        const cell = [];
        for (let k = 0; k < layout.length; k += 2) {
          const at = [i + layout[k], j + layout[k + 1]];
          if (!indices.has(key(...at)))
            indices.set(key(...at), nodes.push(point(at[0] / (2 * columns), at[1] / (2 * rows))) - 1);
          cell.push(indices.get(key(...at)));
        }
        cells.push(cell);
      }
    }
  }
  return { nodes, cells };
}

function writeSeries(name, { nodes, cells }, vtkType, steps, displacementAt, statusOf) {
  const array = (attributes, rows) => `<DataArray ${attributes} format="ascii">\n${numbers(rows)}\n</DataArray>`;
  const files = steps.map((load, step) => {
    const status = statusOf && array('type="UInt8" Name="STATUS"', [cells.map((cell) => statusOf(cell, step))]);
    const text = `<?xml version="1.0"?>
<VTKFile type="UnstructuredGrid" version="1.0"><UnstructuredGrid>
<Piece NumberOfPoints="${nodes.length}" NumberOfCells="${cells.length}">
<Points>${array('type="Float64" NumberOfComponents="3"', nodes)}</Points>
<Cells>${array('type="Int32" Name="connectivity"', cells)}
${array('type="Int32" Name="offsets"', [cells.map((cell, i) => (i + 1) * cell.length)])}
${array('type="UInt8" Name="types"', [cells.map(() => vtkType)])}</Cells>
<PointData>${array(
      'type="Float64" Name="disp" NumberOfComponents="3"',
      nodes.map((node) => displacementAt(node, step).map((value) => load * value)),
    )}</PointData>${status ? `\n<CellData>${status}</CellData>` : ''}
</Piece></UnstructuredGrid></VTKFile>\n`;
    writeFileSync(join(folder, `${name}-${step}.vtu`), text);
    return `<DataSet timestep="${step}" file="${name}-${step}.vtu"/>`;
  });
  writeFileSync(
    join(folder, `${name}.pvd`),
    `<?xml version="1.0"?>\n<VTKFile type="Collection" version="1.0"><Collection>\n${files.join('\n')}\n</Collection></VTKFile>\n`,
  );
}

const [HOLE, HALF_LENGTH, HALF_WIDTH, POISSON, AROUND] = [5, 32, 20, 0.3, 40];
const plate = gridMesh(
  10,
  AROUND,
  [[0, 0, 2, 0, 2, 2, 0, 2, 1, 0, 2, 1, 1, 2, 0, 1]],
  (outwards, turn) => {
    const [cos, sin] = [Math.cos(2 * Math.PI * turn), Math.sin(2 * Math.PI * turn)];
    const toSquare = 1 / Math.max(Math.abs(cos), Math.abs(sin));
    const blend = (5 ** outwards - 1) / 4;
    return [
      cos * (HOLE + blend * (HALF_LENGTH * toSquare - HOLE)),
      sin * (HOLE + blend * (HALF_WIDTH * toSquare - HOLE)),
      0,
    ];
  },
  (i, j) => `${i} ${j % (2 * AROUND)}`,
);
// Kirsch's plane-stress solution for a hole in a wide plate, at a far strain of 1 along X.
writeSeries('tensile-plate', plate, 23, [0, 0.005, 0.01], ([x, y]) => {
  const [r, angle, kappa] = [Math.hypot(x, y) / HOLE, Math.atan2(y, x), (3 - POISSON) / (1 + POISSON)];
  const component = (wave, far, near) =>
    ((HOLE * (1 + POISSON)) / 4) * ((r * far + (2 / r) * near) * wave(angle) + (2 / r - 2 / r ** 3) * wave(3 * angle));
  return [component(Math.cos, kappa + 1, 1 + kappa), component(Math.sin, kappa - 3, 1 - kappa), 0];
});

const RADIUS = 60;
const shell = gridMesh(
  12,
  10,
  [
    [0, 0, 2, 0, 0, 2, 1, 0, 1, 1, 0, 1],
    [2, 0, 2, 2, 0, 2, 2, 1, 1, 2, 1, 1],
  ],
  (across, along) => [
    RADIUS * Math.sin(1.5 * (across - 0.5)),
    64 * (along - 0.5),
    RADIUS * (Math.cos(1.5 * (across - 0.5)) - 1),
  ],
  (i, j) => `${i} ${j}`,
);
// A clamped panel under pressure: it rises along its normal, most in the middle.
writeSeries('bulging-shell', shell, 22, [0, 3, 6], ([x, y, z]) => {
  const rise = (Math.cos((Math.PI * Math.asin(x / RADIUS)) / 1.5) * Math.cos((Math.PI * y) / 64)) ** 2;
  return [(rise * x) / RADIUS, 0, (rise * (z + RADIUS)) / RADIUS];
});

const TIPS = [-20, -6, 8];
const sheet = gridMesh(
  30,
  21,
  [[0, 0, 2, 0, 2, 2, 0, 2]],
  (across, up) => [60 * (across - 0.5), 20 * (2 * up - 1) * (0.4 + 0.6 * Math.abs(2 * up - 1)), 0],
  (i, j) => `${i} ${j}`,
);
// Williams's plane-stress field about the tip of an opening crack, which runs along the middle row of elements.
writeSeries(
  'cracked-plate',
  sheet,
  9,
  [0, 0.04, 0.08],
  ([x, y], step) => {
    const [r, angle] = [Math.hypot(x - TIPS[step], y), Math.atan2(y, x - TIPS[step])];
    const size = Math.sqrt(r) * ((3 - POISSON) / (1 + POISSON) - Math.cos(angle));
    return [size * Math.cos(angle / 2), size * Math.sin(angle / 2), 0];
  },
  (cell, step) => {
    const [[, bottom], [right], [, top]] = cell.map((node) => sheet.nodes[node]);
    return +!(bottom < 0 && top > 0 && right < TIPS[step] + 0.1 && step > 0);
  },
);

import { writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { readDisplacementFiles } from '../../src/formats/fe/nodal-files.js';
import { python, scratchFolder } from '../helpers/programs.js';
import { refusal, writeFiles } from './helpers.js';

const MESH = { nodeCount: 3, nodeIds: Float64Array.of(10, 30, 20) };
const SOLID = [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9];
const FLAT = SOLID.map((value, i) => (i % 3 === 2 ? 0 : value));
const REST = Array(9).fill(0);

async function stepsOf(paths, mesh = MESH) {
  const series = await readDisplacementFiles(paths, mesh);
  return Promise.all(Array.from({ length: series.stepCount }, async (_, step) => [...(await series.read(step))]));
}
const readTable = (text, mesh = MESH) => stepsOf([writeFiles({ 'u.csv': text.replaceAll('|', '\n') })], mesh);

test.each([
  ['.1,.2,.3|.4,.5,.6|.7,.8,.9', [SOLID]],
  ['.1 .2|.4 .5|.7 .8', [FLAT]],
  ['20,.7,.8|10,.1,.2|30,.4,.5', [FLAT]],
  ['20,.7,.8,.9|10,.1,.2,.3|30,.4,.5,.6', [SOLID]],
  ['uy,ux|.2,.1|.5,.4|.8,.7', [FLAT]],
  ['x,y,z|.1,.2,.3|.4,.5,.6|.7,.8,.9', [SOLID]],
  ['x,y,u,v|5,5,.1,.2|6,6,.4,.5|7,7,.7,.8', [FLAT]],
  ['Node Label;U.U1 [mm];U.U2 [mm];RF.RF1;RF.RF2|20;0,7;0,8;1;1|10;0,1;0,2;1;1|30;0,4;0,5;1;1', [FLAT]],
  ['"Points:0","Points:1","disp:0","disp:1"|5,5,.1,.2|6,6,.4,.5|7,7,.7,.8', [FLAT]],
  ['time,ux,uy|10,.1,.2|10,.4,.5|10,.7,.8|9,0,0|9,0,0|9,0,0', [REST, FLAT]],
  ['node,step,dx,dy|20,1,.7,.8|20,0,0,0|10,1,.1,.2|10,0,0,0|30,1,.4,.5|30,0,0,0', [REST, FLAT]],
  ['0,10,0,0,0|0,20,0,0,0|0,30,0,0,0|1,10,.1,.2,.3|1,20,.7,.8,.9|1,30,.4,.5,.6', [REST, SOLID]],
])('the table %s', async (text, steps) => {
  expect(await readTable(text)).toEqual(steps);
});

test('on a mesh without numbers, nodes count from 0 or from 1', async () => {
  for (const text of ['node,ux,uy|2,.7,.8|0,.1,.2|1,.4,.5', 'node,ux,uy|3,.7,.8|1,.1,.2|2,.4,.5']) {
    expect(await readTable(text, { nodeCount: 3 })).toEqual([FLAT]);
  }
});

test.each([
  ['0,0|0,0', /u\.csv: it has 2 rows, but the mesh has 3 nodes/],
  ['0,0,0|0,0,0|0,0,0|1,0,0|1,0,0|1,0,0', /6 rows.*add a column headed "step"/],
  ['step,ux,uy|0,0,0|0,0,0|0,0,0|4,0,0', /u\.csv:5: step 4 has 1 rows, but the mesh has 3 nodes/],
  ['0,0|0,NaN|0,0', /u\.csv: in step 0, the y displacement of node 30 is NaN/],
  ['node,ux,uy|10,0,0|11,0,0|20,0,0', /u\.csv:3: the mesh has no node 11/],
  ['node,ux,uy|10,0,0|10,0,0|20,0,0', /u\.csv:3: node 10 is on line 2 too/],
  ['Knoten,ux,uy|20,0,0|10,0,0|30,0,0', /"Knoten" may hold node numbers/],
  ['Knoten,ux,uy|10,0,0|20,0,0|30,0,0', /"Knoten" may hold node numbers/],
  ['ux,uz|0,0|0,0|0,0', /unclear which axis "uz" is along/],
  ['x,y,uz|0,0,0|0,0,0|0,0,0', /unclear which columns are displacements/],
  ['ax,ay,bx,by|0,0,0,0|0,0,0,0|0,0,0,0', /"a" and "b" could each be the displacement/],
  ['0,0,0,0,0,0|0,0,0,0,0,0|0,0,0,0,0,0', /unclear which of its 6 columns/],
])('the table %s is refused', async (text, message) => {
  expect(await refusal(readTable(text))).toMatch(message);
});

test('node numbers that several parts share are refused', async () => {
  const mesh = { nodeCount: 3, nodeIds: Float64Array.of(1, 2, 1) };
  expect(await refusal(readTable('node,ux,uy|1,0,0|2,0,0|1,0,0', mesh))).toMatch(
    'several parts of the mesh have a node 1',
  );
});

test('a list of tables is read a step at a time', async () => {
  const first = writeFiles({ 'a.csv': '0,0\n0,0\n0,0', 'b.csv': 'not yet' });
  const second = join(dirname(first), 'b.csv');
  const series = await readDisplacementFiles([first, second], MESH);
  writeFileSync(second, '.1,.2\n.4,.5\n.7,.8');
  expect([series.files, [...(await series.read(1))]]).toEqual([[first, second], FLAT]);
});

test('arrays that NumPy saves, in either order and any byte order', async (context) => {
  const folder = scratchFolder();
  python(
    context,
    `
step = np.reshape(data["values"], (3, 3))
steps = np.stack([0 * step, step])
broken = steps.copy()
broken[1, 2, 0] = np.inf
arrays = dict(one=step, flat=step[:, :2].astype(">f8"), steps=steps, fortran=np.asfortranarray(steps[..., :2]),
    short=steps[:, :2], broken=broken)
for name, array in arrays.items():
    np.save(f"{data['folder']}/{name}.npy", array)`,
    { folder, values: SOLID },
  );
  const read = (...names) => stepsOf(names.map((name) => join(folder, `${name}.npy`)));
  expect(await read('one', 'steps', 'flat', 'fortran')).toEqual([SOLID, REST, SOLID, FLAT, REST, FLAT]);
  expect(await refusal(read('short'))).toMatch(/short\.npy: its shape is \(2, 2, 3\), but the mesh has 3 nodes/);
  expect(await refusal(read('broken'))).toMatch(/broken\.npy: in step 1, the x displacement of node 20 is Infinity/);
});

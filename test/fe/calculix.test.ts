import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { expect, test } from 'vitest';
import { ELEMENTS, readFeModel } from '../../src/index.js';
import { needProgram } from '../helpers/programs.js';
import { worstError } from '../helpers/scenes.js';
import { cellRows, refusal, worstMisplacement, writeFiles } from './helpers.js';

const STEEL = '*MATERIAL,NAME=M\n*ELASTIC\n1000,0.3\n*SOLID SECTION,ELSET=ALL,MATERIAL=M\n';

/** Runs real CalculiX, and returns the path of the deck and of its results. */
function solve(context, deck) {
  const path = writeFiles({ 'job.inp': deck });
  execFileSync(needProgram(context, 'ccx', 'calculix-ccx'), ['job'], { cwd: dirname(path) });
  return [path, path.replace(/inp$/, 'frd')];
}

const SOLIDS = {
  C3D4: 'tetrahedron4',
  C3D10: 'tetrahedron10',
  C3D6: 'wedge6',
  C3D15: 'wedge15',
  C3D8: 'hexahedron8',
  C3D20: 'hexahedron20',
};
const movesOf = ([x, y, z]) => [x / 64, -y / 32 + z / 128, x / 16];

test.for(['FILE', 'OUTPUT'])(
  'every solid of *NODE %s has the cells of its deck, and the displacement that was set',
  async (output, context) => {
    const nodes = [];
    const elements = Object.entries(SOLIDS).map(([type, name], i) => {
      const { nodeCount, naturalNodes } = ELEMENTS[name];
      const ids = Array.from(
        { length: nodeCount },
        (_, k) => 3 * nodes.push([naturalNodes[3 * k] + 3 * i, naturalNodes[3 * k + 1], naturalNodes[3 * k + 2]]),
      );
      return `*ELEMENT,TYPE=${type},ELSET=ALL\n${[i + 1, ...ids]
        .map((id, k) => (k === 15 && nodeCount > 15 ? `${id},\n` : `${id},`))
        .join('')
        .slice(0, -1)}\n`;
    });
    // One node is left to the solver, which needs an unknown.
    const held = nodes.flatMap((node, i) =>
      i === 3 ? [] : movesOf(node).map((value, axis) => `${3 * i + 3},${axis + 1},${axis + 1},${value}\n`),
    );
    const [deck, results] = solve(
      context,
      `*NODE\n${nodes.map((node, i) => `${3 * i + 3},${node}\n`).join('')}${elements.join('')}${STEEL}*STEP\n*STATIC\n*BOUNDARY\n${held.join('')}*NODE ${output}\nU\n*${output === 'FILE' ? 'EL FILE' : 'ELEMENT OUTPUT'}\nS\n*END STEP\n`,
    );
    const [written, solved] = [await readFeModel(deck), await readFeModel(results)];
    expect([solved.mesh, solved.nodeIds, solved.warnings, written.warnings]).toEqual([
      written.mesh,
      written.nodeIds,
      [],
      [],
    ]);
    expect(worstMisplacement(solved.mesh)).toBe(0);
    const moves = await solved.displacement('DISP').read(0);
    // Text has six digits, and these values are exact in float32.
    expect(worstError(moves.subarray(12), nodes.slice(4).flatMap(movesOf))).toBeLessThan(
      output === 'FILE' ? 6e-6 : 1e-15,
    );
    expect((await solved.field('STRESS').read(0)).length).toBe(6 * nodes.length);
  },
);

function barDeck(removed) {
  const nodes = Array.from({ length: 16 }, (_, i) => `${i + 1},${i % 4},${(i >> 2) & 1},${i >> 3}\n`).join('');
  const cells = [1, 2, 3].map((i) => `${i},${[0, 1, 5, 4, 8, 9, 13, 12].map((k) => i + k)}\n`).join('');
  const step = (pull, more = '') =>
    `*STEP,NLGEOM\n*STATIC\n${more}*BOUNDARY\nRIGHT,1,1,${pull}\n*NODE FILE\nU\n*EL FILE\nS\n*END STEP\n`;
  return `*NODE\n${nodes}*ELEMENT,TYPE=C3D8,ELSET=ALL\n${cells}*ELSET,ELSET=Part\n${removed}\n*ELSET,ELSET=GONE\nPART
*NSET,NSET=LEFT\n1,5,9,13\n*NSET,NSET=RIGHT\n4,8,12,16\n${STEEL}*BOUNDARY\nLEFT,1,3\nRIGHT,2,3
${step(0.125)}${step(0.25, '*MODEL CHANGE,TYPE=ELEMENT,REMOVE\nGONE\n')}`;
}

async function deletionsOf(path) {
  const { deletions, warnings } = await readFeModel(path);
  const { read } = await deletions(undefined, 'DISP');
  return [(await read(0)).join(''), (await read(1)).join(''), warnings.join()];
}

test('an element that *MODEL CHANGE removes is deleted from that step on', async (context) => {
  const [deck, results] = solve(context, barDeck('2'));
  expect(await deletionsOf(results)).toEqual(['000', '010', '']);
  expect((await readFeModel(results)).files).toEqual([results, deck]);
  writeFileSync(deck, barDeck('1,3,2').replace('ELSET=Part', 'ELSET=Part,GENERATE'));
  expect(await deletionsOf(results)).toEqual(['000', '101', '']);
  expect((await readFeModel(deck)).warnings.join()).toMatch('*MODEL CHANGE is not read');
});

test('without the deck, nodes that vanish delete their elements, and a stopped or cut job says so', async (context) => {
  const [deck, results] = solve(context, barDeck('1,2'));
  rmSync(deck);
  expect(await deletionsOf(results)).toEqual(['000', '110', expect.stringMatching('put the deck')]);
  const moves = await (await readFeModel(results)).displacement('DISP').read(1);
  expect([moves[0], moves[9]]).toEqual([Number.NaN, 0.25]);
  const text = readFileSync(results, 'latin1');
  writeFileSync(results, text.slice(0, text.lastIndexOf('    1PSTEP')));
  expect((await readFeModel(results)).warnings.join()).toMatch('lacks its last line');
  writeFileSync(results, text.slice(0, -100));
  expect(await refusal(readFeModel(results))).toMatch(/job\.frd:\d+: the file is cut in the result "ERROR"/);
  writeFileSync(results, text.replace(/ ?(-?\d\.\d{5}E[-+])(\d\d)/g, '$10$2').replaceAll('\n', '\r\n'));
  expect(await (await readFeModel(results)).displacement('DISP').read(1)).toEqual(moves);
});

test('elements that only a later step adds are named, with the deck or without', async (context) => {
  const change = (verb) => `*MODEL CHANGE,TYPE=ELEMENT,${verb}\nGONE\n`;
  const [deck, results] = solve(
    context,
    barDeck('1,2')
      .replace(change('REMOVE'), change('ADD'))
      .replace('*STATIC\n', `$&${change('REMOVE')}`),
  );
  for (const remove of [false, true]) {
    if (remove) rmSync(deck);
    const { mesh, warnings, displacement } = await readFeModel(results);
    expect([mesh.cellTypes.length, warnings]).toEqual([1, [expect.stringMatching('add elements .* never drawn')]]);
    expect((await displacement('DISP').read(1)).at(-3)).toBe(0.25);
  }
});

test('a step that writes only a set of nodes deletes nothing, and is refused', async (context) => {
  const deck = barDeck('2').replace(/\*MODEL CHANGE.*GONE\n(.*\*NODE FILE)/s, '$1,NSET=RIGHT');
  const { displacement } = await readFeModel(solve(context, deck)[1]);
  expect(await refusal(displacement('DISP').read(1))).toMatch(/step 1.* node 1 .*no NSET on \*NODE FILE/);
});

test("CalculiX's network elements count as lines, and further nodes on an element's line are passed over", async () => {
  const deck = '*NODE\n1,0,0\n2,1,0\n3,0,1\n4,2,2\n*ELEMENT,TYPE=S3\n1,1,2,3,4,\n*ELEMENT,TYPE=D\n2,0,3,4\n';
  const { mesh, warnings } = await readFeModel(writeFiles({ 'a.inp': deck }));
  expect(cellRows(mesh).join(' ')).toBe('0,1,2 2,3,2');
  expect(warnings.join()).toMatch(/element 1 \(.*a\.inp:7\) lists 4 nodes, and a S3 has 3/);
});

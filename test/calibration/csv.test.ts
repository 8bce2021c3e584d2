import fc from 'fast-check';
import { expect, test } from 'vitest';
import { formatNumberRows, parseNumberTable } from '../../src/formats/csv.js';

const parse = (text) => parseNumberTable(text, 't.csv');

test.each([
  ['commas', '1.5,-2,300\n4,0.25,6\n'],
  ['commas and spaces', '1.5, -2, 3e2\n4, .25, 6.'],
  ['commas and tabs', '1.5,\t-2,\t300\n4,\t0.25,\t6'],
  ['semicolons and decimal commas', '1,5;-2;300\n4;0,25;6'],
  ['tabs and decimal commas', '1,5\t-2\t300\n4\t0,25\t6'],
  ['spaces', '  1.5  -2 3.0D+02\n 4 0.25 +6'],
  ['spaces and decimal commas', '1,5 -2 300\n4 0,25 6'],
  ['quoted decimal commas', '"1,5",-2,300\n4,"0,25",6'],
  ['a typographic minus', '1.5,\u22122,300\n4,0.25,6'],
  ['a declared separator', 'sep=;\n1.5;-2;300\n4;0.25;6'],
  ['a title, blank rows and trailing separators', 'Run 3; left,,,\n,,,\n1.5,-2,300,\n\n4,0.25,6,\n,,,\n'],
  ['an empty first column', ',1.5,-2,300\n,4,0.25,6'],
  ['comments', '# 1,2,3\n1.5,-2,300\n# more\n4,0.25,6'],
])('reads %s', (_, text) => {
  expect(parse(text).rows).toEqual([
    [1.5, -2, 300],
    [4, 0.25, 6],
  ]);
});

test('finds the header among titles and units, and keeps line numbers', () => {
  expect(parse('Points\n\n"x; left",y\nmm,mm\n1,2\n\nNaN,4')).toEqual({
    header: ['x; left', 'y'],
    rows: [
      [1, 2],
      [Number.NaN, 4],
    ],
    lines: [5, 7],
  });
  expect(parse('# x y\n1 2').header).toEqual(['x', 'y']);
});

test.each([
  ['1,2,x\n4,5,6', /t.csv:1: column 3 holds "x"/],
  ['1O,2\n4,5', /t.csv:1: column 1/],
  ['1mm,2mm\n4,5', /t.csv:1: column 1/],
  ['1,2\n#DIV/0!,5', /t.csv:2: column 1/],
  ['1,2,3\n4,,6', /t.csv:2: column 2 is empty/],
  ['1,2,3\n4,5', /t.csv:2: this row has 2 numbers/],
  ['1,2\n0x10,5', /t.csv:2/],
  ['1.234;2,5', /has a comma, but "1.234"/],
  ['"1,234",2', /decimals or thousands/],
  ['1 234.5,2\n3,4', /t.csv:1: column 1/],
  ['x,y\n', /no row of numbers/],
])('refuses %j', (text, message) => {
  expect(() => parse(text)).toThrow(message);
});

test('what is written reads back to the last bit', () => {
  const row = fc.tuple(fc.double(), fc.double(), fc.double()).map((values) => values.map((value) => value + 0));
  fc.assert(
    fc.property(fc.array(row, { minLength: 1 }), (rows) => {
      expect(parse(formatNumberRows(Float64Array.from(rows.flat()), 3)).rows).toEqual(rows);
    }),
    { seed: 1 },
  );
});

test('named columns are picked out from among labels and notes', () => {
  const pick = (text) => parseNumberTable(text, 't.csv', ['x', 'y']).rows.flat();
  expect(pick('name,Y [px],X [px],note\nP1,2,1,checked\nP2,4,3,')).toEqual([1, 2, 3, 4]);
  expect(pick('# points x y\n1 2\n3 4')).toEqual([1, 2, 3, 4]);
  expect(() => pick('x,y\n1,5,2,5')).toThrow(/t.csv:2: this row has 4 cells, but the header has 2/);
  expect(() => pick('x,y\n1,2\n3,')).toThrow(/t.csv:3: column 2 is empty/);
});

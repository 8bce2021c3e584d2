import { expect, test } from 'vitest';
import { parseXml } from '../../src/support/xml.js';

test('keeps order, text, attributes and lines', () => {
  const root = parseXml(
    '\n<?xml version="1.0"?>\n<!-- <!ENTITY -->\n<a n="1 &lt; &#50;">\n<b>007</b><c/>\n<b>&amp;lt;&#x41;<![CDATA[&amp;]]></b></a>',
    'f.xml',
  );
  expect([root.name, root.line, root.attributes.n, root.attributes.toString]).toEqual(['a', 4, '1 < 2', undefined]);
  expect(root.children.map(({ name, text, line }) => [name, text, line])).toEqual([
    ['b', '007', 5],
    ['c', '', 5],
    ['b', '&lt;A&amp;', 6],
  ]);
});

const nested = (depth) => '<a>'.repeat(depth) + '</a>'.repeat(depth);

test.each([
  ['a declared entity', '<!DOCTYPE a [\n<!ENTITY e "x">]><a>&e;</a>', /f.xml:2: entity declarations/],
  ['an unknown entity', '<a>\n<b>&nbsp;</b></a>', /f.xml:2: &nbsp;/],
  ['a wrong closing tag', '<a>\n<b>\n</a>', /f.xml:3: /],
  ['a cut file', '<a>\n<b>1 2', /f.xml:2: .*cut short/],
  ['an empty file', ' ', /empty/],
  ['65 levels', nested(65), /64 levels/],
  ['very many levels', nested(50_000), /64 levels/],
])('refuses %s', (_, text, message) => {
  expect(() => parseXml(text, 'f.xml')).toThrow(message);
});

test('accepts 64 levels', () => {
  expect(parseXml(nested(64), 'f.xml').children).toHaveLength(1);
});

test('long runs of text are kept whole, and so are the lines after them', () => {
  const run = '1.5 &lt; 2\n'.repeat(100);
  const { children } = parseXml(
    `<a>\n<b c="x>${'y'.repeat(300)}">${run}</b><!-- > -->${run}<d>${run}<e/></d></a>`,
    'a.xml',
  );
  expect(children.map(({ text, line }) => [text, line])).toEqual(
    [2, 202].map((line) => ['1.5 < 2\n'.repeat(100), line]),
  );
  expect([children[0].attributes.c.length, children[1].children[0].line]).toEqual([302, 302]);
});

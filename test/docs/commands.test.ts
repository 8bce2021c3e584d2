import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { createProgram } from '../../src/cli/program.js';
import { packagePath } from '../../src/support/package-files.js';
import { blocksOf, commandsOf, inlineCodeOf, PAGES, readPage } from './pages.js';

const leavesOf = (command, name = '') =>
  command.commands.length === 0
    ? [[name, command]]
    : command.commands.flatMap((each) => leavesOf(each, `${name} ${each.name()}`.trim()));

const COMMANDS = new Map(leavesOf(createProgram()));
const REFERENCE = readPage('docs/commands.md');

const spellingsOf = (option) => option.flags.match(/(?<![\w-])-[\w-]+/g);

/** The rows of the reference's tables that have this heading, as lists of cells. */
const rowsUnder = (heading) =>
  REFERENCE.split('\n\n')
    .filter((table) => table.startsWith(`| ${heading} `))
    .flatMap((table) => table.trim().split('\n').slice(2))
    .map((row) => row.split('|').slice(1, -1));

// Scripts rely on these. A flag may be added to the page, but none taken away.
test('the reference lists every command, with its arguments and flags, and no others', () => {
  const shapeOf = (word) => (word.startsWith('[') ? 'optional' : word.includes('...') ? 'several' : 'one');
  const listed = rowsUnder('Command').map(([usage, flags]) => {
    const [, name, words] = usage.match(/`([a-z -]+)\b ?(.*)`/);
    return {
      name: name.trim(),
      words: words.split(' ').filter(Boolean).map(shapeOf),
      flags: [...flags.matchAll(/(\*\*)?`(\S+)( [^`]+)?`/g)].map(([, bold, flag, value]) => [flag, !!value, !!bold]),
    };
  });
  const actual = [...COMMANDS].map(([name, command]) => ({
    name,
    words: command
      .usage()
      .replace(/\[options\]|--\S+ \S+/g, '')
      .split(' ')
      .filter(Boolean)
      .map(shapeOf),
    flags: command.options.flatMap((option) =>
      spellingsOf(option).map((flag) => [flag, option.required, option.mandatory]),
    ),
  }));
  expect(listed).toEqual(actual);
});

test('the reference gives one meaning for each flag that several commands have', () => {
  const all = [...COMMANDS.values()].flatMap(({ options }) => options.map(({ long }) => long));
  const shared = new Set(all.filter((flag, i) => all.indexOf(flag) < i));
  expect(
    rowsUnder('Flag')
      .flatMap(([flags]) => inlineCodeOf(flags))
      .sort(),
  ).toEqual([...shared].sort());
});

test('every environment variable of ours that a user may set is on the page about installing', () => {
  const sources = readdirSync(packagePath('src'), { recursive: true }).filter((file) => file.endsWith('.ts'));
  const names = sources.flatMap(
    (file) => readFileSync(packagePath('src', file), 'utf8').match(/\bTRUTHCAM_(?!BRIDGE_|RELAUNCHED)[A-Z_]+/g) ?? [],
  );
  expect(new Set(readPage('docs/install.md').match(/TRUTHCAM_[A-Z_]+/g))).toEqual(new Set(names));
});

/** What is wrong with a command that the manual mentions, perhaps with placeholders or only in part. */
function faultsOf(mention) {
  const words = mention
    .replace(/[[\]]/g, '')
    .replace(/^npx /, '')
    .replace(/^cammark/, 'truthcam camcord');
  const [, script, bench] = words.match(/^npm (?:run |(?=start|test))(\S+)(?: -- ([a-z][\w-]*))?/) ?? [];
  if (script) {
    if (!JSON.parse(readPage('package.json')).scripts[script]) return ['there is no such script'];
    if (script === 'start' && words.includes(' -- ')) return faultsOf(words.replace('npm start --', 'truthcam render'));
    const isMissing = script === 'bench' && bench && !existsSync(packagePath('bench', `${bench}.bench.mjs`));
    return isMissing ? ['there is no such benchmark'] : [];
  }
  if (!/^truthcam [a-z]/.test(words)) return [];
  const name = [...COMMANDS.keys()].find((each) => `${words} `.startsWith(`truthcam ${each} `));
  if (!name) return ['there is no such command'];
  const known = ['--help', ...COMMANDS.get(name).options.flatMap(spellingsOf)];
  return (words.match(/(?<= )--?[a-z][\w-]*/g) ?? []).filter((flag) => !known.includes(flag));
}

test('every command that the manual mentions, in a block or a sentence, exists with its flags', () => {
  const mentions = PAGES.map(readPage).flatMap((text) => [
    ...inlineCodeOf(text),
    ...blocksOf(text).flatMap(({ code }) => commandsOf(code)),
  ]);
  expect(mentions).toContain('truthcam blender install');
  expect(mentions.flatMap((mention) => faultsOf(mention).map((fault) => `${mention}: ${fault}`))).toEqual([]);
});

test.for([
  'truthcam rendre SCENE',
  'npx truthcam render SCENE [--output DIR]',
  'cammark a.xml b.mp4 --fast',
  'npm start -- --engine blender',
  'npm run lint',
  'npm run bench -- nothing',
])('that check notices the fault in: %s', (mention) => {
  expect(faultsOf(mention)).toHaveLength(1);
});

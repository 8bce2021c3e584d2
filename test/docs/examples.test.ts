import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { DATA_LANGUAGES, loadData } from './load-data.js';
import { COMMANDS_NOT_RUN, LANGUAGES_NOT_RUN } from './not-run.js';
import { OWN_FILES } from './own-files.js';
import { blocksOf, commandsOf, PAGES, readPage } from './pages.js';
import { Reader } from './reader.js';

const withoutNumbers = (text) => text.replace(/-?\d+(\.\d+)?/g, 'N').trim();

async function followBlock(reader, block, pythonSoFar) {
  const { language, code } = block;
  if (['sh', 'bash'].includes(language)) {
    for (const command of commandsOf(code)) if (!(command in COMMANDS_NOT_RUN)) await reader.runCommand(command);
  } else if (language === 'console') {
    // The figures are those of the author's own files.
    for (const [command, ...shown] of code
      .split(/^\$ /m)
      .slice(1)
      .map((part) => part.split('\n')))
      expect(withoutNumbers(await reader.runCommand(command))).toBe(withoutNumbers(shown.join('\n')));
  } else if (['js', 'ts'].includes(language)) {
    await reader.runScript(block);
  } else if (language === 'python') {
    // As in a notebook, a block may use the names of those before it.
    pythonSoFar.push(code);
    await reader.runPython(pythonSoFar.join('\n'));
  } else if (DATA_LANGUAGES.includes(language)) {
    await loadData(block, reader.folder, reader.context);
  } else if (language in LANGUAGES_NOT_RUN) {
    for (const path of code.match(/\bout\/[\w./-]+/g) ?? [])
      expect(existsSync(join(reader.folder, path)), path).toBe(true);
  } else if (!['', 'text'].includes(language) || /^(truthcam|cammark|np[mx]|node|import) /m.test(code)) {
    throw new Error('Mark this block with a language that is run, or list its own in not-run.ts.');
  }
}

/** Does what a page's blocks say, from top to bottom. */
async function followPage(page, text, context) {
  const [reader, pythonSoFar] = [new Reader(context), []];
  await OWN_FILES[page]?.(reader.folder, context);
  for (const block of blocksOf(text)) {
    await followBlock(reader, block, pythonSoFar).catch((error) => {
      error.message = `${page}:${block.line}: ${error.message}`;
      throw error;
    });
  }
}

test.for(PAGES.filter((page) => blocksOf(readPage(page)).length > 0))('the examples of %s work', (page, context) =>
  followPage(page, readPage(page), context),
);

test('no block goes unseen, and the exceptions are all still in the manual', () => {
  const blocks = PAGES.map(readPage).flatMap(blocksOf);
  expect(2 * blocks.length).toBe(PAGES.flatMap((page) => readPage(page).match(/^[ >]*(```|~~~)/gm) ?? []).length);
  expect(blocks.flatMap(({ code }) => commandsOf(code))).toEqual(expect.arrayContaining(Object.keys(COMMANDS_NOT_RUN)));
  expect(blocks.map(({ language }) => language)).toEqual(expect.arrayContaining(Object.keys(LANGUAGES_NOT_RUN)));
  expect(PAGES).toEqual(expect.arrayContaining(Object.keys(OWN_FILES)));
});

test.for([
  ['sh', 'truthcam render missing.yaml', /no such file/],
  ['console', '$ truthcam --version\nanother text', /another text/],
  ['ts', "import { zernikeCount } from 'truthcam';\nzernikeCount('3');", /not assignable/],
  ['js', 'console.log(2 + 2); // 5', /to include '5'/],
  ['yaml', 'shutter: { exposur: 5 }', /Did you mean "exposure"/],
  ['xml', '<Defocus enabled="true"><Gauss/></Defocus>', /unknown tag/],
  ['ruby', 'puts 1', /not-run\.ts/],
  ['', 'truthcam init', /not-run\.ts/],
])('a faulty block of "%s" fails its page', async ([language, code, message], context) => {
  await expect(followPage('new.md', `\`\`\`${language}\n${code}\n\`\`\`\n`, context)).rejects.toThrow(message);
});

test('an example gets free ports for its own servers, and may name no other', async (context) => {
  const reader = new Reader(context);
  const [port] = (await reader.withOwnAddresses('truthcam serve --port 8080')).match(/\d+$/);
  expect(port).not.toBe('8080');
  expect(await reader.withOwnAddresses('http://127.0.0.1:8080/cameras')).toBe(`http://127.0.0.1:${port}/cameras`);
  await expect(reader.withOwnAddresses('redis://127.0.0.1:6379')).rejects.toThrow(/no server that this page starts/);
  await expect(reader.withOwnAddresses('redis-server')).rejects.toThrow(/--bind/);
});

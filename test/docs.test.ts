import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { parse } from 'yaml';
import { createScene } from '../src/index.js';
import { packagePath } from '../src/support/package-files.js';
import { python, scratchFolder, truthcam } from './helpers/programs.js';
import { writeInput } from './helpers/scenes.js';

const read = (page) => readFileSync(packagePath(page), 'utf8');
const blocksOf = (page, language) =>
  [...read(`docs/${page}`).matchAll(new RegExp(`^\`\`\`${language}\n([^]*?)^\`\`\``, 'gm'))].map(([, code]) => code);

/** Stands for a reader's folder: it has the examples, and truthcam installed. */
const cwd = scratchFolder();
beforeAll(() => {
  cpSync(packagePath('scenes'), join(cwd, 'scenes'), { recursive: true });
  mkdirSync(join(cwd, 'node_modules'));
  symlinkSync(packagePath(), join(cwd, 'node_modules/truthcam'), 'junction');
});

test.for(['reading-outputs.md', 'datasets.md', 'batches.md', 'dic.md', 'library.md'])(
  'the commands, Python and TypeScript of %s run',
  (page, context) => {
    const [commands, pythons, scripts] = ['sh', 'python', 'ts'].map((language) => blocksOf(page, language));
    expect(commands.length + scripts.length).toBeGreaterThan(0);
    for (const line of commands.join('').split('\n').filter(Boolean)) {
      const { status, stderr } = truthcam(line.split(' ').slice(1), { cwd });
      expect(status, `${line}\n${stderr}`).toBe(0);
    }
    if (pythons.length > 0)
      expect(python(context, `import os; os.chdir(data)\n${pythons.join('')}\nresult = 'ran'`, cwd)).toBe('ran');
    for (const script of scripts) {
      const { status, stderr } = spawnSync(process.execPath, [writeInput('example.mjs', script, cwd)], {
        cwd,
        encoding: 'utf8',
      });
      expect(status, stderr).toBe(0);
    }
  },
);

test("the scene reference's example loads", async () => {
  expect((await createScene(parse(blocksOf('scenes.md', 'yaml')[0]))).frames).toBe(2);
});

test('every link within the manual leads to a file and a heading', () => {
  const pages = [
    'README.md',
    ...readdirSync(packagePath('docs'))
      .filter((file) => file.endsWith('.md'))
      .map((file) => `docs/${file}`),
  ];
  const anchorsOf = (page) =>
    [...read(page).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = pages.flatMap((page) =>
    [...read(page).matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g)].flatMap(([link, file, anchor]) => {
      const target = file ? join(dirname(page), file) : page;
      return existsSync(packagePath(target)) && (!anchor || anchorsOf(target).includes(anchor))
        ? []
        : `${page}: ${link}`;
    }),
  );
  expect(broken).toEqual([]);
});

import { readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import * as api from '../src/index.js';
import { packagePath } from '../src/support/package-files.js';

const declarationsOf = (module) => readFileSync(packagePath('dist', `${module}.d.ts`), 'utf8');

/** Every exported name, with the text that declares it and the doc comment before that. */
const EXPORTS = [...declarationsOf('index').matchAll(/export (type )?\{([^}]*)\} from '\.\/(.*)\.js'/g)]
  .flatMap(([, onlyTypes, names, module]) =>
    names.match(/\w+(?=\s*(,|$))/g).map((name) => {
      const comment = String.raw`(/\*\*(?:(?!\*/)[^])*\*/\n)?`;
      const declaration = String.raw`^export (?:declare )?((?:abstract )?(\w+) ${name}\b.*(?:\n[ }\])].*)*)`;
      const [, doc, text, kind] = declarationsOf(module).match(new RegExp(comment + declaration, 'm'));
      return { name, doc, text, isValue: !onlyTypes && kind !== 'type' && kind !== 'interface' };
    }),
  )
  .sort((a, b) => (a.name < b.name ? -1 : 1));

// Programs rely on every line of api.txt. Add to it with `vitest -u`, and never change or take one away.
test('the public names, members and signatures are those that were released', async () => {
  const listing = EXPORTS.map(({ text }) => text.replace(/^ *(\/\*\*.*?\*\/|#?private\b[^\n]*)\n/gms, '')).join('\n');
  await expect(`${listing}\n`).toMatchFileSnapshot('api.txt');
});

test('the package exports those values and no others', () => {
  const values = EXPORTS.filter(({ isValue }) => isValue);
  expect(Object.keys(api).sort()).toEqual(values.map(({ name }) => name));
});

test('every export has a doc comment', () => {
  expect(EXPORTS.filter(({ doc }) => !doc).map(({ name }) => name)).toEqual([]);
});

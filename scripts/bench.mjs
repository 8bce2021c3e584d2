// Runs every bench/*.bench.mjs, or those whose names are given: npm run bench -- trace
import { readdirSync } from 'node:fs';
import { join } from 'node:path';
import { installPackages, root, runNode } from './steps.mjs';

installPackages();
runNode('scripts/build.mjs');
const all = readdirSync(join(root, 'bench')).flatMap((file) => file.match(/^(.*)\.bench\.mjs$/)?.[1] ?? []);
const wanted = process.argv.length > 2 ? process.argv.slice(2) : all;
for (const name of wanted) {
  if (!all.includes(name)) {
    console.error(`There is no benchmark "${name}". Choose from: ${all.join(', ')}.`);
    process.exit(2);
  }
  runNode(`bench/${name}.bench.mjs`);
}

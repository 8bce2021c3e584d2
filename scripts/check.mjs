// Style and types: Biome and ruff on all code, tsc (through the build) and mypy on the source, publint on the package.
import { installOracles, pythonOf } from './python.mjs';
import { installPackages, run, runNode } from './steps.mjs';

installPackages();
runNode('node_modules/@biomejs/biome/bin/biome', ['ci', '--error-on-warnings', '.']);
runNode('scripts/build.mjs');
runNode('node_modules/publint/src/cli.js', ['--strict', '--pack', 'npm']);
installOracles();
for (const tool of [['ruff', 'check'], ['ruff', 'format', '--check'], ['mypy']])
  run(pythonOf('oracles'), ['-m', ...tool]);

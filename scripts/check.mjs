// Style and types: Biome and ruff on all code, tsc (through the build) and mypy on the source.
// Then publint on the package, and knip for whatever nothing uses.
import { installOracles, pythonOf } from './python.mjs';
import { installPackages, run, runNode } from './steps.mjs';

installPackages();
runNode('node_modules/@biomejs/biome/bin/biome', ['ci', '--error-on-warnings', '.']);
runNode('scripts/build.mjs');
runNode('node_modules/publint/src/cli.js', ['--strict', '--pack', 'npm']);
runNode('node_modules/knip/bin/knip.js', ['--no-progress']);
installOracles();
for (const tool of [['ruff', 'check'], ['ruff', 'format', '--check'], ['mypy']])
  run(pythonOf('oracles'), ['-m', ...tool]);

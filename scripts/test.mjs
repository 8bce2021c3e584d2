import { installBlenderWheels, installOracles } from './python.mjs';
import { installPackages, runNode } from './steps.mjs';

installPackages();
runNode('scripts/build.mjs');
installOracles();
installBlenderWheels();
runNode('node_modules/vitest/vitest.mjs', ['run', ...process.argv.slice(2)]);

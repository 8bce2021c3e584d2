import { installPackages, runNode } from './steps.mjs';

installPackages();
runNode('scripts/build.mjs');
runNode('dist/cli/main.js', ['render', 'scenes/stereo.yaml', '--overwrite', ...process.argv.slice(2)]);

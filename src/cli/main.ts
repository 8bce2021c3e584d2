#!/usr/bin/env node
import { Command } from 'commander';
import { packageVersion } from '../support/package-files.js';
import { addCamcorderCommands } from './commands/camcorder.js';
import { addCameraCommands } from './commands/camera.js';
import { addStereoCommands } from './commands/stereo.js';
import { runProgram } from './run-program.js';

const program = new Command('truthcam')
  .description('The images that calibrated cameras would record of a scene, and the exact answer for every pixel.')
  .version(packageVersion());

// Each command imports its own machinery when it runs, so that start-up stays quick.
addCameraCommands(program);
addStereoCommands(program);
addCamcorderCommands(program);
await runProgram(program);

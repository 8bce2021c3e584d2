#!/usr/bin/env node
import { Command } from 'commander';
import '../blender/provide-blend.js';
import { packageVersion } from '../support/package-files.js';
import { addBatchCommands } from './commands/batch.js';
import { addBlenderCommands } from './commands/blender.js';
import { addCamcorderCommands } from './commands/camcorder.js';
import { addCameraCommands } from './commands/camera.js';
import { addDatasetCommand } from './commands/dataset.js';
import { addDoctorCommand } from './commands/doctor.js';
import { addExportCommand } from './commands/export.js';
import { addInitCommand } from './commands/init.js';
import { addRenderCommand } from './commands/render.js';
import { addServeCommand } from './commands/serve.js';
import { addStereoCommands } from './commands/stereo.js';
import { runProgram } from './run-program.js';

const program = new Command('truthcam')
  .description('The images that calibrated cameras would record of a scene, and the exact answer for every pixel.')
  .version(packageVersion());

// Each command imports its own machinery when it runs, so that start-up stays quick.
addRenderCommand(program);
addExportCommand(program);
addServeCommand(program);
addBatchCommands(program);
addDatasetCommand(program);
addInitCommand(program);
addDoctorCommand(program);
addBlenderCommands(program);
addCameraCommands(program);
addStereoCommands(program);
addCamcorderCommands(program);
await runProgram(program);

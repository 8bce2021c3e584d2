import { Command } from 'commander';
import { packageVersion } from '../support/package-files.js';
import { addBatchCommands } from './commands/batch.js';
import { addBlenderCommands } from './commands/blender.js';
import { addCalibrateCommand } from './commands/calibrate.js';
import { addCamcorderCommands } from './commands/camcorder.js';
import { addConvertCommand } from './commands/convert.js';
import { addDatasetCommand } from './commands/dataset.js';
import { addDoctorCommand } from './commands/doctor.js';
import { addExportCommand } from './commands/export.js';
import { addInitCommand } from './commands/init.js';
import { addProjectCommand } from './commands/project.js';
import { addRectifyCommand } from './commands/rectify.js';
import { addRenderCommand } from './commands/render.js';
import { addServeCommand } from './commands/serve.js';
import { addTriangulateCommand } from './commands/triangulate.js';
import { addUnprojectCommand } from './commands/unproject.js';
import { addZernikeCommand } from './commands/zernike.js';

// Each command imports its own machinery when it runs, so that start-up stays quick.
const GROUPS: Record<string, ((program: Command) => void)[]> = {
  'Scenes:': [addInitCommand, addRenderCommand, addServeCommand, addExportCommand],
  'Batches and datasets:': [addBatchCommands, addDatasetCommand],
  'Cameras:': [
    addCalibrateCommand,
    addRectifyCommand,
    addConvertCommand,
    addProjectCommand,
    addUnprojectCommand,
    addTriangulateCommand,
    addZernikeCommand,
  ],
  'Camcorder:': [addCamcorderCommands],
  'Set-up:': [addDoctorCommand, addBlenderCommands],
};

/** Every command and flag of `truthcam`. */
export function createProgram(): Command {
  const program = new Command('truthcam')
    .description('The images that calibrated cameras would record of a scene, and the exact answer for every pixel.')
    .version(packageVersion())
    // With their arguments, the names leave the descriptions no room to wrap.
    .configureHelp({ subcommandTerm: (command) => command.name() })
    .addHelpText('after', '\nStart with "truthcam init". For a command\'s flags: truthcam COMMAND --help');
  for (const [heading, adders] of Object.entries(GROUPS)) {
    program.commandsGroup(heading);
    for (const add of adders) add(program);
  }
  return program.helpCommand('help [command]', "show a command's usage and flags");
}

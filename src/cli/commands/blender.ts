import type { Command } from 'commander';
import { runJob } from '../terminal.js';

export function addBlenderCommands(program: Command): void {
  const blender = program.command('blender').description('get Blender');
  blender
    .command('install')
    .description('install a private Blender from the bpy wheel (about 1 GB; needs Python 3.11)')
    .action(async () => {
      const { installBlender } = await import('../../blender/install.js');
      const { path, version } = await runJob(({ signal }) => installBlender(signal), 'Run the same command to go on.');
      console.log(`Blender ${version}: ${path}`);
    });
}

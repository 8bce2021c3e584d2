import { resolve } from 'node:path';
import type { Command } from 'commander';
import { runJob } from '../terminal.js';

export function addBlenderCommands(program: Command): void {
  const blender = program.command('blender').description('get Blender, and the add-on for it');
  blender
    .command('install')
    .description('install a private Blender from the bpy wheel (about 1 GB; needs Python 3.11)')
    .action(async () => {
      const { installBlender } = await import('../../blender/install.js');
      const { path, version } = await runJob(({ signal }) => installBlender(signal), 'Run the same command to go on.');
      console.log(`Blender ${version}: ${path}`);
    });
  blender
    .command('addon')
    .description("write the add-on, with truthcam's sidebar, as a zip that Blender 3.4 or later installs")
    .option('--out <file>', 'the zip to write', 'truthcam-blender.zip')
    .action(async ({ out }: { out: string }) => {
      await (await import('../../blender/addon-zip.js')).writeAddonZip(out);
      console.log(resolve(out));
    });
}

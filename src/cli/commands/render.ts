import { join, parse, resolve } from 'node:path';
import type { Command } from 'commander';
import { rendererOption, workersOption } from '../options.js';
import { runJob } from '../terminal.js';

interface RenderFlags {
  out?: string;
  renderer?: 'builtin' | 'blender';
  workers?: number;
  overwrite?: boolean;
  strict?: boolean;
}

export function addRenderCommand(program: Command): void {
  program
    .command('render')
    .description("render a scene's images and truth into a folder, and print the path of its report")
    .argument('<scene>', 'a YAML or JSON scene file')
    .option('--out <dir>', "the output folder (default: out/ and the scene file's name)")
    .addOption(rendererOption())
    .addOption(workersOption())
    .option('--overwrite', 'replace the run that is in the folder, even one of other inputs')
    .option('--strict', 'exit with 1 if Cycles draws anything of a .blend file that truth does not see')
    .action(async (scene: string, flags: RenderFlags) => {
      const out = flags.out ?? join('out', parse(scene).name);
      const { report } = await runJob(async (job) => {
        const { renderScene } = await import('../../dataset/render-scene.js');
        return renderScene(scene, { ...flags, ...job, out });
      }, 'Finished frames are kept: run the same command to go on.');
      console.log(resolve(report));
    });
}

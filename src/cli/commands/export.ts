import { resolve } from 'node:path';
import type { Command } from 'commander';
import { runJob } from '../terminal.js';

export function addExportCommand(program: Command): void {
  program
    .command('export')
    .description('write a scene as glTF, with its motion, lights and exact cameras')
    .argument('<scene>', 'a YAML or JSON scene file')
    .argument('<output>', 'the .glb file to write')
    .action(async (scene: string, out: string) => {
      await runJob(async (job) => (await import('../../dataset/export-scene.js')).exportScene(scene, out, job));
      console.log(resolve(out));
    });
}

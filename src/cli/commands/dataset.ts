import { resolve } from 'node:path';
import type { Command } from 'commander';
import type { DatasetFormat } from '../../dataset/exports/export-dataset.js';
import { InputError } from '../../support/errors.js';
import { isSameFile } from '../../support/same-file.js';
import { runJob } from '../terminal.js';

export function addDatasetCommand(program: Command): void {
  program
    .command('dataset')
    .description("write an output folder, or a whole batch, in another ecosystem's form")
    .argument('<folder>', 'what render or batch wrote')
    .requiredOption('--to <format>', 'coco, bop, colmap, nerfstudio, flo, pfm, kitti, tiff or ply')
    .requiredOption('--out <dir>', 'a new or empty folder')
    .option('--fit', 'for colmap and nerfstudio: write the nearest lens that the format can hold')
    .action(async (folder: string, { to, out, fit }: { to: string; out: string; fit?: boolean }) => {
      // The dataset takes the folder's place, which would leave the shell in a folder that is gone.
      if (isSameFile(out, '.'))
        throw new InputError(`${out} is the current folder. Name a new one, such as --out dataset.`);
      await runJob(async (job) => {
        const { exportDataset } = await import('../../dataset/exports/export-dataset.js');
        await exportDataset(folder, { ...job, format: to.toLowerCase() as DatasetFormat, out, fit });
      });
      console.log(resolve(out));
    });
}

import { existsSync, readdirSync, statSync } from 'node:fs';
import { mkdir, rmdir, writeFile } from 'node:fs/promises';
import { dirname, join, resolve } from 'node:path';
import { InputError, onlyNewWarnings, RunError } from '../../support/errors.js';
import { produceAtomically } from '../../support/produce.js';
import type { RunOptions } from '../../support/progress.js';
import { suggest } from '../../support/suggest.js';
import { readManifest } from '../manifest.js';
import { listBatchJobs } from './batch-jobs.js';
import { bopExporter } from './bop.js';
import { cocoExporter } from './coco.js';
import { kittiExporter } from './kitti.js';
import { floExporter, pfmExporter } from './middlebury.js';
import { plyExporter } from './ply.js';
import { posedImagesExporter } from './posed-images.js';
import { type Destination, Run } from './run.js';
import { tiffExporter } from './tiff.js';

const EXPORTERS = {
  coco: cocoExporter,
  bop: bopExporter,
  colmap: posedImagesExporter('colmap'),
  nerfstudio: posedImagesExporter('nerfstudio'),
  flo: floExporter,
  pfm: pfmExporter,
  kitti: kittiExporter,
  tiff: tiffExporter,
  ply: plyExporter,
};

/** A form that `exportDataset` writes. */
export type DatasetFormat = keyof typeof EXPORTERS;

/** What `exportDataset` writes, and where. */
export interface ExportDatasetOptions extends RunOptions {
  format: DatasetFormat;
  /** A folder that is new or empty. */
  out: string;
  /** For COLMAP and nerfstudio: where the format cannot hold a lens, write the nearest that it can, with a warning. */
  fit?: boolean;
}

/** Writes an output folder, or every finished job of a batch, in another ecosystem's form: whole, or not at all. */
export async function exportDataset(source: string, options: ExportDatasetOptions): Promise<void> {
  const { format, out, fit = false, signal, onProgress } = options;
  if (!Object.hasOwn(EXPORTERS, format))
    throw new InputError(`there is no dataset format "${format}". ${suggest(format, Object.keys(EXPORTERS))}`);
  if (existsSync(out) && (!statSync(out).isDirectory() || readdirSync(out).length > 0)) {
    throw new InputError(`${out} is in use. Name a folder that is new or empty.`);
  }
  const warn = onlyNewWarnings(options.onWarning);
  const runs = existsSync(join(source, 'batch.json'))
    ? listBatchJobs(source, warn)
    : [{ folder: source, open: () => Run.open(source) }];
  await produceAtomically(resolve(out), async (folder) => {
    await mkdir(folder);
    const write: Destination['write'] = async (path, content) => {
      signal?.throwIfAborted();
      await mkdir(dirname(join(folder, path)), { recursive: true });
      await writeFile(join(folder, path), content);
    };
    const exporter = EXPORTERS[format]({ folder, write, warn, fit });
    for (const [done, run] of runs.entries()) {
      onProgress?.({ done, total: runs.length, label: run.folder });
      const opened = await run.open();
      await exporter.add(opened);
      const now = readManifest(run.folder);
      if (!now?.complete || now.fingerprint !== opened.manifest.fingerprint)
        throw new RunError(`another run took ${run.folder} during the export. Export it again when that has ended.`);
    }
    await exporter.finish?.();
    if (existsSync(out)) await rmdir(out);
  });
}

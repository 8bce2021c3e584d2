import { existsSync, lstatSync, readdirSync, rmdirSync, rmSync, statSync } from 'node:fs';
import { join, posix } from 'node:path';
import { isTemporaryName, removeTemporaries } from '../support/atomic.js';
import { InputError, RunError } from '../support/errors.js';
import { frameFile, type Manifest, readManifest, writeManifest } from './manifest.js';

/** File managers drop these into any folder that they show. */
const LITTER = ['.DS_Store', 'Thumbs.db', 'desktop.ini'];

/** A run's folders that exist, deepest first. */
function foldersOf(root: string, { files, series }: Manifest): string[] {
  const folders = new Set<string>();
  for (const start of [...files.map((file) => posix.dirname(file)), ...series.map(({ folder }) => folder)]) {
    for (let folder = start; folder !== '.'; folder = posix.dirname(folder)) folders.add(folder);
  }
  const isFolder = (path: string): boolean => existsSync(path) && statSync(path).isDirectory();
  return [...folders]
    .sort((a, b) => b.length - a.length)
    .map((folder) => join(root, folder))
    .filter(isFolder);
}

/** The paths of a run's files that exist. */
function existingFiles(root: string, { files, series }: Manifest): string[] {
  const numbered = series.flatMap(({ folder, extension, count }) => {
    const path = join(root, folder);
    const names = existsSync(path) && statSync(path).isDirectory() ? readdirSync(path) : [];
    const belongs = (name: string): boolean =>
      /^\d{6}\./.test(name) &&
      Number.parseInt(name, 10) < count &&
      name === frameFile(Number.parseInt(name, 10), extension);
    return names.filter(belongs).map((name) => join(path, name));
  });
  return [...files.map((file) => join(root, file)).filter(existsSync), ...numbered];
}

/** Whether a run has ended and all its files are still there. */
export const isWhole = (root: string, run: Manifest): boolean =>
  run.complete &&
  existingFiles(root, run).length === run.series.reduce((sum, { count }) => sum + count, run.files.length);

/** A file in a folder that is neither litter nor left by an interrupted write, if there is one. */
export const strangerIn = (root: string): string | undefined =>
  readdirSync(root).find((name) => !isTemporaryName(name) && !LITTER.includes(name));

/** Removes a run's files, but for its manifest, and the folders that this empties. */
export async function removeRun(root: string, old: Manifest): Promise<void> {
  const folders = foldersOf(root, old);
  const link = folders.find((folder) => lstatSync(folder).isSymbolicLink());
  if (link)
    throw new InputError(
      `${link} is a link, and --overwrite deletes nothing outside the output folder. Remove the link, or choose another folder.`,
    );
  // If this is interrupted, what is left must pass neither for a finished run nor for one to resume.
  await writeManifest(root, { ...old, complete: false, fingerprint: 'being replaced' });
  folders.forEach(removeTemporaries);
  for (const file of existingFiles(root, old)) rmSync(file, { force: true });
  for (const folder of folders) if (readdirSync(folder).length === 0) rmdirSync(folder);
}

/** Refuses what cannot become an output folder. */
export function outputFolderExists(root: string): boolean {
  if (!root) throw new InputError('out is empty. Name a folder for the output.');
  if (!existsSync(root)) return false;
  if (!statSync(root).isDirectory()) throw new InputError(`${root} is a file. Name a folder for the output.`);
  return true;
}

/** A folder holds a run of other inputs, and was not to be overwritten. */
export class OtherRun extends InputError {}

/** Refuses a folder that `fingerprint`'s run may not use, and changes nothing. Returns the run that is there. */
export function inspectFolder(root: string, fingerprint: string, overwrite: boolean): Manifest | undefined {
  if (!outputFolderExists(root)) return undefined;
  const old = readManifest(root);
  const stranger = old ? undefined : strangerIn(root);
  if (stranger)
    throw new InputError(
      `${root} holds files (such as ${stranger}) but no manifest.json of truthcam's. Choose an empty or new folder.`,
    );
  if (old && old.fingerprint !== fingerprint && !overwrite) {
    throw new OtherRun(
      `${root} holds a run of other inputs: the scene, a file that it names, the renderer or truthcam has changed. Add --overwrite to replace it, or choose another --out.`,
    );
  }
  return old;
}

/**
 * Makes a folder ready for a run, so that every file of the run that it holds afterwards is finished work. An
 * interrupted run of the same inputs is kept; `overwrite` replaces any other, and renders a finished one again.
 */
export async function claimFolder(root: string, manifest: Manifest, overwrite: boolean): Promise<Manifest> {
  const old = inspectFolder(root, manifest.fingerprint, overwrite);
  const isSame = old?.fingerprint === manifest.fingerprint && old.renderer.blender === manifest.renderer.blender;
  if (old && !isSame && !overwrite) {
    throw new InputError(
      `${root} holds a run by Blender ${old.renderer.blender}, and this is ${manifest.renderer.blender}. Use that one, or add --overwrite.`,
    );
  }
  const resumes = old !== undefined && isSame && !(overwrite && old.complete);
  if (!resumes) {
    const replaced = new Set(old ? existingFiles(root, old) : []);
    const inTheWay = existingFiles(root, manifest).find((file) => !replaced.has(file));
    if (inTheWay)
      throw new InputError(
        `${inTheWay} is not from the run in that folder, and would be written over. Move it, or choose another folder.`,
      );
    if (old) await removeRun(root, old);
  }
  const claimed = resumes ? { ...manifest, warnings: old.warnings } : manifest;
  await writeManifest(root, claimed);
  [root, ...foldersOf(root, manifest)].forEach(removeTemporaries);
  return claimed;
}

/** Throws if another run has taken the folder since it was claimed. */
export function checkStillClaimed(root: string, { fingerprint }: Manifest): void {
  if (readManifest(root)?.fingerprint !== fingerprint)
    throw new RunError(`${root} was removed or taken by another run, so this one has stopped.`);
}

import { existsSync, lstatSync, readdirSync, rmdirSync, statSync } from 'node:fs';
import { join, posix } from 'node:path';
import { isTemporaryName } from '../support/atomic.js';
import { Claim, isClaimOf } from '../support/claim.js';
import { InputError } from '../support/errors.js';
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

function refuseLinks(root: string, old: Manifest): void {
  const link = foldersOf(root, old).find((folder) => lstatSync(folder).isSymbolicLink());
  if (link)
    throw new InputError(
      `${link} is a link, and --overwrite deletes nothing outside the output folder. Remove the link, or choose another folder.`,
    );
}

/** Removes what interrupted writes have left beside a run's files. */
async function removeTemporaries(claim: Claim, run: Manifest): Promise<void> {
  for (const folder of foldersOf(claim.folder, run)) await claim.revoke(() => true, folder);
}

/** Removes a run's files, but for its manifest, and the folders that this empties. */
export async function removeRun(claim: Claim, old: Manifest): Promise<void> {
  const root = claim.folder;
  refuseLinks(root, old);
  // If this is interrupted, what is left must pass neither for a finished run nor for one to resume.
  await writeManifest(claim, { ...old, complete: false, fingerprint: 'being replaced' });
  await removeTemporaries(claim, old);
  for (const file of existingFiles(root, old)) await claim.remove(file);
  foldersOf(root, old).forEach(removeIfEmpty);
}

export function removeIfEmpty(folder: string): void {
  try {
    rmdirSync(folder);
  } catch {
    // It holds something, or another process has removed it.
  }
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
  // Looked for first: if another run writes its manifest meanwhile, that is then found.
  const stranger = strangerIn(root);
  const old = readManifest(root);
  if (stranger && !old)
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

/** Runs of one owner write the same bytes. */
export const ownerOf = ({ fingerprint, renderer }: Manifest): string => `${fingerprint} ${renderer.blender}`;

/** Refuses as `inspectFolder` does, and also for what only a whole manifest tells. */
function planClaim(root: string, manifest: Manifest, overwrite: boolean): { old?: Manifest; resumes: boolean } {
  const old = inspectFolder(root, manifest.fingerprint, overwrite);
  const isSame = old !== undefined && ownerOf(old) === ownerOf(manifest);
  if (old && !isSame && !overwrite) {
    throw new InputError(
      `${root} holds a run by Blender ${old.renderer.blender}, and this is ${manifest.renderer.blender}. Use that one, or add --overwrite.`,
    );
  }
  if (isSame && !(overwrite && old.complete)) return { old, resumes: true };
  // In this order, a file that a living run adds meanwhile is not taken for a stranger's.
  const present = existingFiles(root, manifest);
  const replaced = new Set(old ? existingFiles(root, old) : []);
  const inTheWay = present.find((file) => !replaced.has(file) && existsSync(file));
  if (inTheWay)
    throw new InputError(
      `${inTheWay} is not from the run in that folder, and would be written over. Move it, or choose another folder.`,
    );
  if (old) refuseLinks(root, old);
  return { old, resumes: false };
}

/**
 * Takes a folder for a run, so that every file of the run that it holds afterwards is finished work, and no other run can
 * add one. An interrupted run of the same inputs is kept; `overwrite` replaces any other, and renders a finished one again.
 * A batch's job is claimed under the batch's own claim.
 */
export async function claimFolder(
  root: string,
  planned: Manifest,
  overwrite: boolean,
  batch?: Claim,
): Promise<{ claim: Claim; manifest: Manifest }> {
  // A run that is refused must not stop the one that is there.
  planClaim(root, planned, overwrite);
  const claim = await Claim.stake(root, ownerOf(planned), batch);
  try {
    await claim.revoke((name) => !isClaimOf(name, ownerOf(planned)));
    // Only now does the folder hold still.
    const { old, resumes } = planClaim(root, planned, overwrite);
    if (old && !resumes) {
      // Two that replace at once would remove each other's new frames.
      await claim.revoke(() => true);
      await removeRun(claim, old);
    }
    const manifest = old && resumes ? { ...planned, warnings: old.warnings } : planned;
    await writeManifest(claim, manifest);
    await removeTemporaries(claim, manifest);
    return { claim, manifest };
  } catch (error) {
    throw claim.abandon(error);
  }
}

/** Marks a run as complete, and clears away the claims of its earlier starts that were killed. */
export async function finishRun(claim: Claim, manifest: Manifest): Promise<void> {
  await claim.revoke((name) => isClaimOf(name, ownerOf(manifest)));
  await writeManifest(claim, manifest);
}

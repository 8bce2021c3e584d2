import { readdirSync, readFileSync } from 'node:fs';
import { extname, join } from 'node:path';
import { strToU8, zipSync } from 'fflate';
import { writeAtomically } from '../support/atomic.js';
import { InputError } from '../support/errors.js';
import { packagePath } from '../support/package-files.js';

/** Everything lies in one folder, the layout that both the extension installer and the classic one accept. */
export async function writeAddonZip(path: string): Promise<void> {
  if (extname(path).toLowerCase() !== '.zip')
    throw new InputError(`${path}: Blender installs only a .zip. End the name so.`);
  const folder = packagePath('blender-addon', 'truthcam');
  const files: Record<string, Uint8Array> = {
    'truthcam/LICENSE': readFileSync(packagePath('blender-addon', 'LICENSE')),
    // A Blender that is started from a desktop often has no Node on its PATH.
    'truthcam/launcher.json': strToU8(JSON.stringify([process.execPath, packagePath('dist', 'cli', 'main.js')])),
  };
  for (const name of readdirSync(folder, { recursive: true, encoding: 'utf8' }).sort()) {
    if (/\.(py|toml)$/.test(name)) files[`truthcam/${name.replaceAll('\\', '/')}`] = readFileSync(join(folder, name));
  }
  await writeAtomically(path, zipSync(files));
}

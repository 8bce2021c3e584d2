import { existsSync, readFileSync } from 'node:fs';
import { dirname, extname, join } from 'node:path';
import { writeAtomically } from '../support/atomic.js';
import { InputError } from '../support/errors.js';
import { packagePath } from '../support/package-files.js';

const SCHEMA_NAME = 'truthcam-scene.schema.json';

/** Writes the starter scene as the file `given`, or into that folder, with its schema beside it. Returns its path. */
export async function writeStarter(given: string): Promise<string> {
  if (extname(given).toLowerCase() === '.json')
    throw new InputError(`${given}: the starter scene is YAML, for its comments. Name a .yaml file.`);
  const path = /\.ya?ml$/i.test(given) ? given : join(given, 'scene.yaml');
  if (existsSync(path))
    throw new InputError(`${path} exists already. Give another name, such as: truthcam init other.yaml`);
  const schema = join(dirname(path), SCHEMA_NAME);
  if (!existsSync(schema)) await writeAtomically(schema, readFileSync(packagePath('schema/scene.schema.json')));
  const starter = readFileSync(packagePath('scenes/starter.yaml'), 'utf8');
  await writeAtomically(path, starter.replace('../schema/scene.schema.json', SCHEMA_NAME));
  return path;
}

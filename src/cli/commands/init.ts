import { existsSync, readFileSync } from 'node:fs';
import { dirname, extname, join } from 'node:path';
import type { Command } from 'commander';
import { writeAtomically } from '../../support/atomic.js';
import { InputError } from '../../support/errors.js';
import { packagePath } from '../../support/package-files.js';

export function addInitCommand(program: Command): void {
  program
    .command('init')
    .description('write a starter scene, with its JSON Schema beside it for your editor')
    .argument('[path]', 'a .yaml file, or a folder for scene.yaml', 'scene.yaml')
    .action(async (given: string) => {
      if (extname(given).toLowerCase() === '.json')
        throw new InputError(`${given}: the starter scene is YAML, for its comments. Name a .yaml file.`);
      const path = /\.ya?ml$/i.test(given) ? given : join(given, 'scene.yaml');
      if (existsSync(path))
        throw new InputError(`${path} exists already. Give another name, such as: truthcam init other.yaml`);
      const schema = join(dirname(path), 'truthcam-scene.schema.json');
      if (!existsSync(schema)) await writeAtomically(schema, readFileSync(packagePath('schema/scene.schema.json')));
      const starter = readFileSync(packagePath('scenes/starter.yaml'), 'utf8');
      await writeAtomically(path, starter.replace('../schema/scene.schema.json', 'truthcam-scene.schema.json'));
      console.log(path);
      console.error(`Render it with: truthcam render ${/\s/.test(path) ? `"${path}"` : path}`);
    });
}

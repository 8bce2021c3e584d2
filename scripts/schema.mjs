// Writes the published JSON Schema from the checks in src/. A test fails when the two differ.
import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { root, runNode } from './steps.mjs';

runNode('scripts/build.mjs');
const { sceneJsonSchema } = await import('../dist/scene/schema.js');
writeFileSync(join(root, 'schema/scene.schema.json'), `${JSON.stringify(sceneJsonSchema(), null, 2)}\n`);

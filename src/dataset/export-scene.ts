import { extname } from 'node:path';
import '../blender/provide-blend.js';
import { loadScene, type Scene } from '../scene/scene.js';
import { writeAtomically } from '../support/atomic.js';
import { InputError } from '../support/errors.js';
import type { RunOptions } from '../support/progress.js';
import { isSameFile } from '../support/same-file.js';

/**
 * Writes a scene, or a scene file, as binary glTF: geometry, materials, motion, lights and cameras. Each camera rides
 * whole in `extras`, so the file serves as both `mesh` and `cameras` of another scene.
 * @example await exportScene('plate.yaml', 'plate.glb');
 */
export async function exportScene(source: Scene | string, path: string, options: RunOptions = {}): Promise<void> {
  const { signal, onWarning: warn = () => undefined } = options;
  if (extname(path).toLowerCase() !== '.glb')
    throw new InputError(`${path}: a scene is exported as binary glTF. End the name in .glb.`);
  const scene = typeof source === 'string' ? await loadScene(source, { signal }) : source;
  if (scene.files.some((file) => isSameFile(file, path)))
    throw new InputError(`${path}: the scene reads this file, so it is not replaced. Choose another name.`);
  for (const warning of scene.warnings) warn(warning);
  if (scene.blend?.simplified.length) warn(`blend: the export only approximates ${scene.blend.simplified.join(', ')}.`);
  const { encodeGlb } = await import('./gltf-export/encode-glb.js');
  await writeAtomically(path, await encodeGlb(scene, options));
}

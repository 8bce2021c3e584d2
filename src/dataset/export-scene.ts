import { extname } from 'node:path';
import { Document, NodeIO } from '@gltf-transform/core';
import { ALL_EXTENSIONS } from '@gltf-transform/extensions';
import '../blender/provide-blend.js';
import { loadScene, type Scene } from '../scene/scene.js';
import { surveyScene } from '../scene/survey.js';
import { writeAtomically } from '../support/atomic.js';
import { InputError } from '../support/errors.js';
import { packageVersion } from '../support/package-files.js';
import type { JobOptions } from '../support/progress.js';
import { isSameFile } from '../support/same-file.js';
import { addCameras, addLights } from './gltf-export/cameras-lights.js';
import { GltfWriter } from './gltf-export/gltf-writer.js';
import { MaterialWriter } from './gltf-export/materials.js';
import { addObject } from './gltf-export/objects.js';

/**
 * Writes a scene, or a scene file, as binary glTF: geometry, materials, motion, lights and cameras. Each camera rides
 * whole in `extras`, so the file serves as both `mesh` and `cameras` of another scene.
 * @example await exportScene('plate.yaml', 'plate.glb');
 */
export async function exportScene(source: Scene | string, path: string, options: JobOptions = {}): Promise<void> {
  const { signal, onProgress, onWarning: warn = () => undefined } = options;
  if (extname(path).toLowerCase() !== '.glb')
    throw new InputError(`${path}: a scene is exported as binary glTF. End the name in .glb.`);
  const scene = typeof source === 'string' ? await loadScene(source, { signal }) : source;
  if (scene.files.some((file) => isSameFile(file, path)))
    throw new InputError(`${path}: the scene reads this file, so it is not replaced. Choose another name.`);
  for (const warning of scene.warnings) warn(warning);
  if (scene.blend?.simplified.length) warn(`blend: the export only approximates ${scene.blend.simplified.join(', ')}.`);
  const { sightings } = await surveyScene(scene);
  const document = new Document();
  document.getRoot().getAsset().generator = `truthcam ${packageVersion()}`;
  const writer = new GltfWriter(document, scene);
  const materials = new MaterialWriter(document);
  for (const [index, object] of scene.objects.entries()) {
    const { name } = object.body;
    onProgress?.({ done: index, total: scene.objects.length, label: name });
    const warnOfObject = (message: string): void => warn(`object "${name}": ${message}`);
    await addObject(
      writer,
      object,
      await materials.dress(object.body, sightings[index], warnOfObject),
      warnOfObject,
      signal,
    );
  }
  addCameras(writer, scene);
  addLights(writer, scene);
  signal?.throwIfAborted();
  await writeAtomically(path, await new NodeIO().registerExtensions(ALL_EXTENSIONS).writeBinary(document));
}

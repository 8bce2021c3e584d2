import { Document, NodeIO } from '@gltf-transform/core';
import { ALL_EXTENSIONS } from '@gltf-transform/extensions';
import type { Scene } from '../../scene/scene.js';
import { surveyScene } from '../../scene/survey.js';
import { packageVersion } from '../../support/package-files.js';
import type { RunOptions } from '../../support/progress.js';
import { addCameras, addLights } from './cameras-lights.js';
import { GltfWriter } from './gltf-writer.js';
import { MaterialWriter } from './materials.js';
import { addObject } from './objects.js';

export async function encodeGlb(scene: Scene, options: RunOptions): Promise<Uint8Array> {
  const { signal, onProgress, onWarning: warn = () => undefined } = options;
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
  return new NodeIO().registerExtensions(ALL_EXTENSIONS).writeBinary(document);
}

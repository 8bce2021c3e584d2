import { type BlendReader, setBlendLauncher } from '../formats/blend/blend-reader.js';
import { InputError } from '../support/errors.js';
import { RequestFailed } from './errors.js';
import type { Blender } from './launch.js';

// Importing this lets scenes read .blend files. It loads the bridge only when one does.

/** Evaluating a heavy scene takes long, and Blender says nothing meanwhile. */
export const EVALUATION_SECONDS = 300;

export function blendReaderOf(blender: Blender, signal?: AbortSignal): BlendReader {
  const options = { signal, extraSeconds: EVALUATION_SECONDS };
  return {
    open: (path, scene, lastFrame) =>
      blender.request('open', { path, scene, lastFrame }, options).catch((error) => {
        throw error instanceof RequestFailed ? new InputError(error.message, { cause: error }) : error;
      }),
    exportMeshes: (frame, known) => blender.request('exportMeshes', { frame, known }, options),
    exportMaterial: (name) => blender.request('exportMaterial', { name }, options),
    close: () => blender.close(),
  };
}

setBlendLauncher(async (program, signal) => {
  const { launchBlender } = await import('./launch.js');
  return blendReaderOf(await launchBlender({ program, signal }), signal);
});

import { once } from 'node:events';
import { z } from 'zod';
import { startBridgeServer } from '../../blender/bridge-server.js';
import type { Connection } from '../../blender/connection.js';
import type { Blender } from '../../blender/launch.js';
import { blendReaderOf } from '../../blender/provide-blend.js';
import { framesInStudio } from '../../dataset/render-frames.js';
import { renderInStudio } from '../../dataset/render-scene.js';
import { Studio } from '../../dataset/studio.js';
import { type CalibrationFormat, writeCalibration } from '../../formats/calibration/write-calibration.js';
import { buildScene, type Scene } from '../../scene/scene.js';
import { RunError } from '../../support/errors.js';
import { type CallContext, defineCall } from './call.js';
import { describeResult } from './result-calls.js';

/** A scene file's content, whose `blend` is a copy that the sidebar has saved, and the folder of its other paths. */
const sceneShape = { scene: z.unknown(), folder: z.string() };

/**
 * The sidebar starts a second Blender of its own version, without a window, and that one reads and renders the copy.
 * So the user's stays alive and untouched, and an edit made meanwhile cannot part the images from the truth.
 */
async function withWorker<T>({ connection, signal }: CallContext, use: (blender: Blender) => Promise<T>): Promise<T> {
  let accept: (worker: Connection) => void = () => undefined;
  const connected = new Promise<Connection>((resolve) => {
    accept = resolve;
  });
  // The sidebar aborts the call if its worker ends.
  const aborted = once(signal, 'abort').then(() => undefined);
  const server = await startBridgeServer((worker) => accept(worker));
  try {
    await connection.request('startWorker', { port: server.port, token: server.token }, { signal, extraSeconds: 3600 });
    const worker = await Promise.race([connected, aborted]);
    if (!worker) throw signal.reason;
    return await use({ version: worker.blenderVersion, request: worker.request.bind(worker), close: server.close });
  } finally {
    await server.close();
  }
}

function withScene<T>(
  { scene, folder }: { scene: unknown; folder: string },
  context: CallContext,
  use: (scene: Scene, studio: Studio) => Promise<T>,
): Promise<T> {
  const { signal, onProgress } = context;
  return withWorker(context, async (blender) => {
    const reader = blendReaderOf(blender, signal);
    const exportMeshes: typeof reader.exportMeshes = (frame, known) => {
      onProgress({ done: 0, total: 1, label: `reading frame ${frame}` });
      return reader.exportMeshes(frame, known);
    };
    const built = await buildScene(scene, folder, () => 'scene', signal, undefined, { ...reader, exportMeshes });
    const studio = new Studio(undefined, blender);
    try {
      return await use(built, studio);
    } finally {
      await studio.close();
    }
  });
}

export const renderCall = defineCall(
  z.strictObject({ ...sceneShape, out: z.string().min(1), overwrite: z.boolean() }),
  (input, context) =>
    withScene(input, context, async (scene, studio) => {
      const { report } = await renderInStudio(scene, studio, {
        ...context,
        out: input.out,
        overwrite: input.overwrite,
      });
      return { report, result: await describeResult(input.out) };
    }),
);

/** The first camera's first image, as fractions of full scale. */
export const previewCall = defineCall(z.strictObject(sceneShape), (input, context) =>
  withScene(input, context, async (scene, studio) => {
    const [{ name, sensor }] = scene.cameras;
    for await (const { cameras } of framesInStudio(scene, studio, context)) {
      const { data, ...shape } = cameras[name].image;
      const pixels = Float32Array.from(data).map((value) => value / (2 ** sensor.bits - 1));
      return { ...shape, pixels, encoding: sensor.encoding };
    }
    throw new RunError('The scene has no frame.');
  }),
);

export const writeCalibrationCall = defineCall(
  z.strictObject({ ...sceneShape, path: z.string().min(1), format: z.string(), fit: z.boolean() }),
  (input, context) =>
    withScene(input, context, async ({ cameras }) => {
      const options = { format: input.format as CalibrationFormat, fit: input.fit, onWarning: context.onWarning };
      return { paths: await writeCalibration(input.path, cameras, options) };
    }),
);

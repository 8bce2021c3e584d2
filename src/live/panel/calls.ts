import { readdirSync } from 'node:fs';
import { parse } from 'node:path';
import { z } from 'zod';
import { scaleLengths, worldFromView } from '../../camera/host-camera.js';
import { posesOf } from '../../camera/pose.js';
import { readCalibration } from '../../formats/calibration/read-calibration.js';
import { quaternionFromRotation } from '../../math/rotation.js';
import { InputError } from '../../support/errors.js';
import { packagePath } from '../../support/package-files.js';
import { type Call, type CallContext, defineCall } from './call.js';
import { bakeSpeckleCall, buildResultCall, buildTargetCall } from './object-calls.js';
import { pictureCall } from './result-calls.js';
import { previewCall, renderCall, writeCalibrationCall } from './scene-calls.js';

const presetsIn = (folder: string): string[] =>
  readdirSync(packagePath('presets', folder))
    .map((file) => parse(file).name)
    .sort();

const readCalibrationCall = defineCall(
  z.strictObject({
    paths: z.array(z.string()).min(1),
    size: z.tuple([z.int(), z.int()]).nullable(),
    /** The unit that the file is taken to be in, and Blender's units in one of those. */
    units: z.enum(['m', 'mm']),
    scale: z.number().positive(),
    fps: z.number().positive(),
  }),
  async ({ paths, size, units, scale, fps }, { onWarning }) => {
    const cameras = await readCalibration(paths, { size: size ?? undefined, units, fps, onWarning });
    return {
      cameras: cameras.map((camera) => {
        const { pose, poses: all, ...spec } = scaleLengths(camera, scale);
        const poses = posesOf({ ...spec, pose, poses: all });
        const views = poses.map(worldFromView).map(({ rotation, translation }) => ({
          position: translation,
          quaternion: quaternionFromRotation(rotation),
        }));
        return { spec, poses, views };
      }),
    };
  },
);

const CALLS = new Map<string, Call>([
  ['presets', async () => ({ camcorders: presetsIn('camcorder/scenario'), sensors: presetsIn('sensors') })],
  ['readCalibration', readCalibrationCall],
  ['writeCalibration', writeCalibrationCall],
  ['render', renderCall],
  ['picture', pictureCall],
  ['preview', previewCall],
  ['buildTarget', buildTargetCall],
  ['buildResult', buildResultCall],
  ['bakeSpeckle', bakeSpeckleCall],
]);

export function runCall(name: string, input: unknown, context: CallContext): Promise<object> {
  context.signal.throwIfAborted();
  const call = CALLS.get(name);
  if (!call)
    throw new InputError(`the server has no call "${name.slice(0, 40)}". Install the add-on of this truthcam.`);
  return call(input, context);
}

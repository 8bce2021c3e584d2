import { z } from 'zod';
import { posesOf, worldPose } from '../../camera/pose.js';
import { type CameraSpec, cameraSchema } from '../../camera/spec.js';
import { nameKey } from '../../support/names.js';
import { validate } from '../../support/validate.js';
import type { Draft } from './draft.js';
import type { Source } from './source.js';
import { jsonText } from './spelling.js';

const VERSION = 1;

const fileSchema = z.strictObject({ version: z.literal(VERSION).optional(), cameras: z.array(cameraSchema).min(1) });

export function readTruthcam({ file, root, document }: Source): Draft[] {
  const version = root.find('version');
  if (version && version.number() > VERSION) {
    version.fail(`is ${version.value}, but this truthcam reads up to ${VERSION}. Install a newer truthcam.`);
  }
  if (root.find('objects', 'blend')) {
    root.fail('this is a scene, not a calibration. Render it, and use the cameras.json of its output folder.');
  }
  const names = new Set<string>();
  return validate(fileSchema, document.data, document.placeOf).cameras.map((camera, i) => {
    if (names.has(nameKey(camera.name))) {
      root
        .need('cameras')
        .child(i)
        .need('name')
        .fail(`"${camera.name}" is used twice, if letter case is ignored. Rename one.`);
    }
    names.add(nameKey(camera.name));
    const { name, size, projection, intrinsics, distortion, pose: _pose, poses: _poses, ...imaging } = camera;
    return { file, name, size, projection, intrinsics, distortion, poses: posesOf(camera), imaging };
  });
}

/** The text of a cameras.json: each camera whole, posed by rvec and tvec. */
export function formatCamerasJson(cameras: readonly CameraSpec[]): string {
  const posed = cameras.map((camera) => (camera.pose || camera.poses ? camera : { ...camera, pose: worldPose() }));
  return jsonText({ version: VERSION, cameras: posed });
}

import { z } from 'zod';
import { isSamePose, poseFromViewMatrix, scaleLengths } from '../../camera/host-camera.js';
import { type CameraSpec, cameraSchema, poseSchema } from '../../camera/spec.js';
import { normalized, scaled } from '../../math/vector.js';
import { InputError, within } from '../../support/errors.js';
import { claimSafeName } from '../../support/names.js';
import { validate } from '../../support/validate.js';
import type { ImportedLight } from '../mesh/imported.js';
import type { Exported } from './messages.js';

/** A focus that follows an object is a difference of float32 positions, so at a steady distance it still varies this much. */
const SAME_FOCUS = 1e-4;

function isSameLens(...specs: unknown[]): boolean {
  const focuses: number[] = [];
  const [a, b] = specs.map((spec) =>
    JSON.stringify(spec, (key, value) => {
      if (key !== 'focus') return value;
      focuses.push(value);
      return 'any';
    }),
  );
  return a === b && !(Math.abs(focuses[0] - focuses[1]) > SAME_FOCUS * focuses[0]);
}

/** The cameras of frame 0, from what Blender said of them in each frame. `scale` takes its lengths to the scene's. */
export function convertCameras(frames: Exported['cameras'][], scale: number): CameraSpec[] {
  const taken = new Set<string>();
  return frames[0].map(({ name, spec, imported }) =>
    within(`camera "${name}"`, () => {
      const exact = z.array(poseSchema).safeParse(imported).data ?? [];
      const poses = frames.map((cameras, frame) => {
        const own = cameras.find((camera) => camera.name === name);
        if (!isSameLens(own?.spec, spec))
          throw new InputError(
            `its lens, focus or visibility changes in frame ${frame}, and only its pose may. Remove that animation, or leave the camera out.`,
          );
        const pose = poseFromViewMatrix(own?.matrix ?? [], 1);
        // Blender rounds a pose to float32. One that has not been touched since its import gets its digits back.
        const original = exact[Math.min(frame, exact.length - 1)];
        return original && isSamePose(original, pose) ? original : pose;
      });
      const moves = poses.some((pose) => JSON.stringify(pose) !== JSON.stringify(poses[0]));
      const whole = { ...spec, name: claimSafeName(name, taken), ...(moves ? { poses } : { pose: poses[0] }) };
      return scaleLengths(
        validate(cameraSchema, whole, () => 'its settings'),
        scale,
      );
    }),
  );
}

/** The nearest lamp that the built-in renderer has. Our intensity is the radiance of a white surface one unit away. */
export function convertLamp(
  { type, matrix: m, color, power, shadows, angle, blend }: Exported['lamps'][number],
  scale: number,
): ImportedLight {
  const direction = normalized([-m[2], -m[6], -m[10]]);
  if (type === 'sun') return { type, color, shadows, direction, intensity: power / Math.PI };
  const lamp = {
    color,
    shadows,
    position: scaled([m[3], m[7], m[11]], scale),
    intensity: (power * scale ** 2) / (4 * Math.PI ** 2),
  };
  if (type === 'point') return { type, ...lamp };
  if (type === 'spot') return { type, ...lamp, direction, angle, blend };
  return { type: 'spot', ...lamp, intensity: 4 * lamp.intensity, direction, angle: 180, blend: 1 };
}

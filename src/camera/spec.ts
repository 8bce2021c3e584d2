import { z } from 'zod';
import { InputError } from '../support/errors.js';
import { checkImageSize } from '../support/limits.js';
import { isPlainName } from '../support/names.js';
import { createDistortion } from './lens-registry.js';
import { toVectorPose } from './pose.js';
import { opticsSchema, sensorSchema, shutterSchema } from './sensor-spec.js';

export const vec3Schema = z.tuple([z.number(), z.number(), z.number()]);

export const nameSchema = z.string().refine(isPlainName, {
  error: ({ input }) =>
    `${JSON.stringify(input)} cannot be a folder's name. Leave out / \\ : * ? " < > |, and dots or spaces at either end.`,
});

/** A refinement that reports an InputError from `check` at the key being validated. */
export function refinement<T>(check: (value: T) => unknown): (value: T, context: z.RefinementCtx) => void {
  return (value, context) => {
    if (context.issues.length > 0) return;
    try {
      check(value);
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      context.addIssue({ code: 'custom', message: error.message });
    }
  };
}

export const poseSchema = z
  .union([
    z.strictObject({ rvec: vec3Schema, tvec: vec3Schema }),
    z.strictObject({ position: vec3Schema, lookAt: vec3Schema, up: vec3Schema.optional() }),
  ])
  .superRefine(refinement(toVectorPose))
  .transform(toVectorPose)
  .describe('OpenCV rvec and tvec (world to camera), or position, lookAt and up (default +Z).');

/** The keys that say what a camera does with the light, apart from its geometry. */
export const imagingShape = {
  sensor: sensorSchema.prefault({}),
  shutter: shutterSchema.optional(),
  optics: opticsSchema.optional(),
  camcorder: z.string().min(1).optional().describe('A camcorder scenario: a path, or the name of a shipped preset.'),
};

export const cameraSchema = z
  .strictObject({
    name: nameSchema,
    size: z
      .tuple([z.int(), z.int()])
      .superRefine(refinement(([width, height]) => checkImageSize(width, height)))
      .describe('Width and height in pixels.'),
    projection: z
      .enum(['perspective', 'orthographic'])
      .optional()
      .describe('Orthographic is a telecentric lens: fx and fy are then pixels per scene unit.'),
    intrinsics: z
      .strictObject({
        fx: z.number().positive(),
        fy: z.number().positive(),
        cx: z.number(),
        cy: z.number(),
        skew: z.number().default(0),
      })
      .describe("In pixels. The top-left pixel's centre is (0, 0)."),
    distortion: z
      .strictObject({
        model: z.string().meta({ examples: ['none', 'opencv', 'fisheye', 'zernike'] }),
        parameters: z.array(z.number()).optional(),
        constants: z.array(z.number()).optional(),
      })
      .superRefine(refinement(createDistortion))
      .default({ model: 'none' }),
    pose: poseSchema.optional(),
    poses: z.array(poseSchema).min(1).optional().describe('One pose for each frame, in place of pose.'),
    ...imagingShape,
  })
  .superRefine(
    refinement((camera) => {
      if (camera.pose && camera.poses) throw new InputError('has both pose and poses. Keep one.');
      if (camera.projection === 'orthographic' && createDistortion(camera.distortion).isAngular) {
        throw new InputError(
          `an orthographic camera has no angle for a "${camera.distortion.model}" lens to bend. Change one.`,
        );
      }
    }),
  );

/** A camera as a scene file writes it. */
export type CameraInput = z.input<typeof cameraSchema>;

/** A checked camera, with its defaults filled in and its poses as rvec and tvec. With no pose, it is the world. */
export type CameraSpec = z.output<typeof cameraSchema>;

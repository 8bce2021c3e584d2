import { z } from 'zod';
import { cameraSchema, imagingShape, vec3Schema } from '../camera/spec.js';
import { LIMITS } from '../support/limits.js';
import { colorSchema, objectsSchema, pathSchema, placementSchema } from './object-schema.js';

import { rectifySchema } from './rectified-pair.js';

export const SCENE_VERSION = 1;

export const PASS_NAMES = [
  'depth',
  'range',
  'object',
  'triangle',
  'barycentric',
  'position',
  'normal',
  'uv',
  'mesh',
  'element',
  'natural',
  'flow',
  'track',
  'displacement',
  'strain',
  'match',
  'nodes',
  'features',
  'disparity',
] as const;

/** A kind of truth that a scene can ask for. */
export type PassName = (typeof PASS_NAMES)[number];

const direction = vec3Schema
  .refine((vector) => vector.some(Boolean), 'must not be zero.')
  .describe('The way the light travels.');
const glow = { color: colorSchema.default([1, 1, 1]), intensity: z.number().nonnegative().default(1) };
const lamp = { ...glow, shadows: z.boolean().default(true) };

const lightSchema = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('ambient'), ...glow }),
  z.strictObject({ type: z.literal('sun'), direction: direction.default([0, 0, -1]), ...lamp }),
  z.strictObject({ type: z.literal('point'), position: vec3Schema, ...lamp }),
  z.strictObject({
    type: z.literal('spot'),
    position: vec3Schema,
    direction: direction.default([0, 0, -1]),
    angle: z.number().min(1).max(180).default(45).describe("The cone's full width, in degrees."),
    blend: z.number().min(0).max(1).default(0.15).describe('The fraction of the cone over which it fades.'),
    ...lamp,
  }),
]);

const sizeSchema = z.tuple([z.int().positive(), z.int().positive()]);

/** A rig from calibration files, with what they do not hold. */
const rigSchema = z.strictObject({
  file: z.union([pathSchema, z.array(pathSchema).min(1)]),
  size: z
    .union([sizeSchema, z.array(sizeSchema)])
    .optional()
    .describe('For files that hold no image size: one, or one for each camera.'),
  select: z.array(z.string()).min(1).optional().describe('The names of the cameras to use. Default: all.'),
  scale: z.number().positive().optional().describe("Scene units in one of the file's, such as 0.001 from mm to m."),
  pose: cameraSchema.shape.pose.describe('Where the first camera goes; the others keep their places beside it.'),
  poses: cameraSchema.shape.poses,
  place: placementSchema.optional().describe("Where the file's world goes, as for an object."),
  ...imagingShape,
  sensor: imagingShape.sensor.unwrap().optional(),
});

const blenderFrame = z.int().min(-1_048_574).max(1_048_574);

const blendSchema = z.strictObject({
  file: pathSchema,
  scene: z.string().optional().describe('Default: the one that was open when the file was saved.'),
  start: blenderFrame.optional().describe("Blender's number of frame 0. Default: the start of its frame range."),
  end: blenderFrame
    .optional()
    .describe("Blender's number of the last frame, which is then held. Default: the end of its range."),
  cameras: z.array(z.string()).min(1).optional().describe('The names of the cameras to use. Default: all.'),
});

export const sceneSchema = z.strictObject({
  $schema: z.string().optional(),
  version: z.literal(SCENE_VERSION),
  units: z.enum(['m', 'mm']).default('m'),
  frames: z
    .int()
    .min(1)
    .max(LIMITS.frames, `is past the limit of ${LIMITS.frames / 1e6} million frames. Split the work into several runs.`)
    .optional()
    .describe('Default: the longest of poses, result steps and animations, else 1.'),
  fps: z.number().positive().default(25),
  seed: z.int().default(0),
  background: colorSchema.default([0, 0, 0]),
  renderer: z
    .strictObject({
      engine: z.enum(['builtin', 'blender']).default('builtin'),
      samples: z.int().min(1).max(65_536).default(16).describe('For each pixel.'),
      bounces: z.int().min(0).max(64).default(0).describe('Bounces of indirect light. Only Blender follows them.'),
    })
    .prefault({}),
  lights: z
    .array(lightSchema)
    .optional()
    .describe('Default: those of the glTF files, else a sun from above and ambient light.'),
  blend: z
    .union([pathSchema, blendSchema])
    .optional()
    .describe('A Blender file that gives objects, lights and, unless cameras is set, cameras.'),
  objects: objectsSchema.default([]),
  cameras: z
    .union([z.array(cameraSchema).min(1), pathSchema, z.array(pathSchema).min(1), rigSchema])
    .optional()
    .describe(
      'Needed unless blend is set. A list of cameras; or calibration files, alone or with a pose and a sensor.',
    ),
  rectify: rectifySchema.optional(),
  outputs: z
    .strictObject({
      truth: z.array(z.enum(PASS_NAMES)).default(['depth', 'object', 'triangle', 'barycentric']),
      precision: z.enum(['float32', 'float64']).default('float32'),
    })
    .prefault({}),
});

/** A scene as its file writes it. */
export type SceneInput = z.input<typeof sceneSchema>;
export type SceneSpec = z.output<typeof sceneSchema>;
export type LightSpec = z.output<typeof lightSchema>;
export type RigSpec = z.output<typeof rigSchema>;

/** The JSON Schema of scene files, which gives editors completion and checks. */
export const sceneJsonSchema = (): object => ({
  title: 'truthcam scene',
  ...z.toJSONSchema(sceneSchema, { io: 'input', target: 'draft-7' }),
});

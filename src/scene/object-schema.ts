import { z } from 'zod';
import { nameSchema, refinement, vec3Schema } from '../camera/spec.js';
import type { Vec3 } from '../math/vector.js';
import { InputError } from '../support/errors.js';
import { checkTriangleCount } from '../support/limits.js';
import { boardPosesSchema, targetSchema } from './targets/schema.js';

const length = z.number().positive();
const count = (least: number) => z.int().min(least);
export const pathSchema = z.string().min(1);

export const colorSchema = z
  .union([
    z.number().nonnegative(),
    z.tuple([z.number().nonnegative(), z.number().nonnegative(), z.number().nonnegative()]),
  ])
  .transform((color): Vec3 => (typeof color === 'number' ? [color, color, color] : color))
  .describe('A linear grey, or [r, g, b].');

const shapeSchema = z.discriminatedUnion('type', [
  z.strictObject({
    type: z.literal('plane'),
    size: z.tuple([length, length]).default([1, 1]),
    divisions: z.tuple([count(1), count(1)]).optional(),
  }),
  z.strictObject({
    type: z.literal('box'),
    size: z.tuple([length, length, length]).default([1, 1, 1]),
    divisions: z.tuple([count(1), count(1), count(1)]).default([1, 1, 1]),
  }),
  z.strictObject({
    type: z.literal('sphere'),
    radius: length.default(0.5),
    divisions: z
      .tuple([count(3), count(2)])
      .default([128, 64])
      .describe('Around, and from pole to pole.'),
  }),
  z.strictObject({
    type: z.literal('cylinder'),
    radius: length.default(0.5),
    height: length.default(1),
    divisions: z
      .tuple([count(3), count(1)])
      .default([128, 1])
      .describe('Around, and along the axis.'),
    caps: z.boolean().default(true),
  }),
]);

export const speckleSchema = z.strictObject({
  diameter: length.describe('The mean diameter of a dot, in scene units.'),
  coverage: z.number().positive().max(0.9).default(0.5).describe('The fraction of the surface that is dark.'),
  spread: z.number().min(0).max(0.4).default(0.15).describe("The diameters' standard deviation over their mean."),
  contrast: z
    .number()
    .min(-1)
    .max(1)
    .default(0.8)
    .describe('Ground minus dots, about mid-grey. Negative gives light dots.'),
  softness: z.number().min(0).max(1).default(0.25).describe("The width of a dot's edge over the mean diameter."),
  seed: z.int().optional().describe("Pins the pattern, whatever the scene's seed and the object's name."),
});

const placementShape = {
  position: vec3Schema.optional(),
  rotation: vec3Schema.optional().describe('Degrees about the fixed X, then Y, then Z axis.'),
};

export const placementSchema = z.strictObject(placementShape);

const materialSchema = z
  .strictObject({
    color: colorSchema.optional().describe('Linear. It multiplies a texture or speckle. Default 0.8 alone, else 1.'),
    texture: pathSchema.optional(),
    encoding: z.enum(['srgb', 'linear']).default('srgb').describe("How the texture's values are stored."),
    bits: z
      .int()
      .min(1)
      .max(16)
      .optional()
      .describe('The significant bits of a 16-bit texture file, such as 12 where white is stored as 4095.'),
    filter: z.enum(['linear', 'nearest']).default('linear').describe('How the texture is magnified.'),
    repeat: z.tuple([length, length]).optional().describe('How many times the texture repeats across and down.'),
    project: z
      .strictObject({ size: z.tuple([length, length]), ...placementShape })
      .optional()
      .describe("Projects the texture from a plane placed in the object's own coordinates, in place of its UVs."),
    speckle: speckleSchema.optional(),
    unlit: z.boolean().default(false),
  })
  .superRefine(
    refinement((material) => {
      const needsTexture = (['bits', 'repeat', 'project'] as const).find((key) => material[key] && !material.texture);
      if (needsTexture) throw new InputError(`has ${needsTexture} but no texture. Add one, or remove ${needsTexture}.`);
    }),
  );

const strength = {
  scale: z.number().default(1).describe('Multiplies the displacement.'),
};
const factorsSchema = z.array(z.number()).min(1).optional();
const formulaStrength = {
  ...strength,
  factors: factorsSchema.describe('The multiple of the field in each frame. Default: k in frame k.'),
};
const vec2Schema = z.tuple([z.number(), z.number()]);

const displacementSchema = z.discriminatedUnion('type', [
  z
    .strictObject({
      type: z.literal('nodal').optional(),
      field: z
        .string()
        .min(1)
        .optional()
        .describe("A 3-vector among the mesh's results, or the stem of its components."),
      file: z
        .union([pathSchema, z.array(pathSchema).min(1)])
        .optional()
        .describe('CSV or NPY files of nodal displacements.'),
      ...strength,
      factors: factorsSchema.describe(
        'The multiple in each frame: of step k in frame k, with the last step held. [0, 1] makes a pair of one step.',
      ),
      startAtRest: z.boolean().optional().describe('Puts the undeformed mesh in frame 0, and step k in frame k + 1.'),
    })
    .superRefine(
      refinement(({ field, file, factors, startAtRest }) => {
        if (factors && startAtRest) throw new InputError('has both factors and startAtRest. Keep one of them.');
        if (!field === !file)
          throw new InputError('needs one of field, file or a type (rigid, affine, sinusoidal, star).');
      }),
    ),
  z.strictObject({
    type: z.literal('rigid'),
    translation: vec3Schema.default([0, 0, 0]),
    rotation: vec3Schema.default([0, 0, 0]).describe('Degrees about the fixed X, then Y, then Z axis.'),
    center: vec3Schema.default([0, 0, 0]),
    ...formulaStrength,
  }),
  z.strictObject({
    type: z.literal('affine'),
    gradient: z
      .union([z.tuple([vec3Schema, vec3Schema, vec3Schema]), z.tuple([vec2Schema, vec2Schema])])
      .describe('Rows of ∂u/∂x: 3×3, or 2×2 for motion in XY.'),
    translation: vec3Schema.default([0, 0, 0]),
    center: vec3Schema.default([0, 0, 0]),
    ...formulaStrength,
  }),
  z.strictObject({
    type: z.literal('sinusoidal'),
    amplitude: vec3Schema,
    wavelength: length,
    direction: vec3Schema.refine((vector) => vector.some(Boolean), 'must not be zero.').default([1, 0, 0]),
    phase: z.number().default(0).describe('Degrees.'),
    ...formulaStrength,
  }),
  z.strictObject({
    type: z.literal('star'),
    amplitude: vec3Schema,
    wavelengths: z.tuple([length, length]).describe("At the mesh's least and greatest X."),
    ...formulaStrength,
  }),
]);

const deletedSchema = z
  .strictObject({
    field: z.string().min(1).describe("A field on the mesh's cells."),
    above: z.number().optional().describe('An element is deleted while its value is above this.'),
    below: z.number().optional().describe('An element is deleted while its value is below this.'),
  })
  .superRefine(
    refinement(({ above, below }) => {
      if (above === undefined && below === undefined)
        throw new InputError('needs above or below: the value past which an element is deleted.');
    }),
  );

const scaleFactor = z.number().refine((factor) => factor !== 0, 'must not be 0.');

const objectSchema = z
  .strictObject({
    name: nameSchema,
    mesh: pathSchema.optional(),
    shape: shapeSchema.optional(),
    target: targetSchema.optional(),
    material: materialSchema.optional().describe("Replaces a mesh file's own materials and vertex colours."),
    scale: z.union([scaleFactor, z.tuple([scaleFactor, scaleFactor, scaleFactor])]).optional(),
    ...placementShape,
    poses: z
      .union([z.array(placementSchema).min(1), boardPosesSchema])
      .optional()
      .describe('One for each frame, in place of position and rotation.'),
    displacement: displacementSchema.optional(),
    deleted: z
      .union([deletedSchema, z.literal(false)])
      .optional()
      .describe('What marks deleted finite elements, or false for nothing. Default: fields such as STATUS.'),
    animation: z
      .union([z.string(), z.int().nonnegative(), z.literal(false)])
      .optional()
      .describe(
        "The name or index of a glTF file's animation, or false for none. Default: all that can play together.",
      ),
  })
  .superRefine(
    refinement((object) => {
      if ([object.mesh, object.shape, object.target].filter(Boolean).length !== 1)
        throw new InputError('needs exactly one of mesh, shape and target.');
      if (object.animation !== undefined && !/\.gl(b|tf)$/i.test(object.mesh ?? ''))
        throw new InputError('has an animation, which only a glTF mesh can play. Remove it.');
      if (object.poses && !Array.isArray(object.poses) && !object.target)
        throw new InputError('poses must be a list: only a target can have them generated.');
      if (object.poses && (object.position || object.rotation)) {
        throw new InputError('has poses beside position or rotation. Move those into each of the poses.');
      }
    }),
  );

/** Those of its grids, without a cylinder's caps. */
function trianglesOf(shape: ShapeSpec | undefined): number {
  const [a = 0, b = 0, c] = shape?.divisions ?? [];
  return c === undefined ? 2 * a * b : 4 * (a * b + b * c + c * a);
}

/** Every shape is built before the scene counts its triangles, so together they are checked here. */
export const objectsSchema = z
  .array(objectSchema)
  .superRefine(
    refinement((objects) => checkTriangleCount(objects.reduce((sum, { shape }) => sum + trianglesOf(shape), 0))),
  );

export type ObjectSpec = z.output<typeof objectSchema>;
export type ShapeSpec = z.output<typeof shapeSchema>;
export type MaterialSpec = z.output<typeof materialSchema>;
export type DisplacementSpec = z.output<typeof displacementSchema>;
export type Placement = z.output<typeof placementSchema>;

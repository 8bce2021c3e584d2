import { z } from 'zod';
import { refinement } from '../../camera/spec.js';
import { LONGEST_BOARD_SIDE } from '../../stereo/board.js';
import { InputError } from '../../support/errors.js';
import { arucoDictionary, DICTIONARY_NAMES } from './aruco.js';

const length = z.number().positive();
const counts = (least: number) => {
  const side = z.int().min(least).max(LONGEST_BOARD_SIDE);
  return z.tuple([side, side]);
};

const look = {
  dark: z.number().nonnegative().default(0).describe('The linear grey of the print.'),
  light: z.number().nonnegative().default(1).describe('The linear grey of the paper.'),
  unlit: z.boolean().default(true).describe("With false, the scene's lights shade the board."),
};

const charucoSchema = z
  .strictObject({
    type: z.literal('charuco'),
    squares: counts(2).describe('Squares across and down, as OpenCV counts them.'),
    square: length,
    marker: length.optional().describe("A marker's side, with its black border. Default: 0.7 of a square."),
    dictionary: z.enum(DICTIONARY_NAMES).default('DICT_4X4_250'),
    firstId: z.int().nonnegative().default(0),
    ...look,
  })
  .superRefine(
    refinement(({ squares, square, marker = 0, dictionary, firstId }) => {
      if (marker >= square)
        throw new InputError(`a marker of ${marker} does not fit a square of ${square}. Shrink it.`);
      const needed = firstId + Math.floor((squares[0] * squares[1]) / 2);
      const { count } = arucoDictionary(dictionary);
      if (needed > count)
        throw new InputError(`it needs ${needed} markers, but ${dictionary} has ${count}. Choose a larger dictionary.`);
    }),
  );

const dotsSchema = z
  .strictObject({
    type: z.literal('dots'),
    dots: counts(1).describe('Dots in a row, and rows.'),
    spacing: length.describe("Between rows. In an asymmetric grid, a row's dots are twice as far apart."),
    diameter: length.optional().describe('Default: half the distance between the nearest dots.'),
    asymmetric: z.boolean().default(false),
    ...look,
  })
  .superRefine(
    refinement(({ spacing, diameter = 0, asymmetric }) => {
      const widest = 0.95 * spacing * (asymmetric ? Math.SQRT2 : 1);
      if (diameter > widest)
        throw new InputError(`dots of ${diameter} would all but touch. Make them ${widest.toPrecision(3)} or less.`);
    }),
  );

export const targetSchema = z.discriminatedUnion('type', [
  z.strictObject({
    type: z.literal('chessboard'),
    corners: counts(1).describe('Inner corners across and down.'),
    square: length,
    ...look,
  }),
  dotsSchema,
  charucoSchema,
]);

const range = (value: z.ZodNumber) =>
  z.tuple([value, value]).refine(([low, high]) => low <= high, 'must give the smaller number first.');

/** Asks for a target's poses to be generated. */
export const boardPosesSchema = z
  .strictObject({
    count: z.int().min(1).max(10_000),
    tilt: z.number().min(0).max(70).default(40).describe('The most that the board turns from the cameras, in degrees.'),
    roll: z.number().min(0).max(180).default(30).describe('The most that it turns in its own plane, in degrees.'),
    fill: range(length.max(1))
      .optional()
      .describe("The board's size over the image's, least and most. Default: 0.4 to 0.8, or what the cameras allow."),
    distance: range(length).optional().describe('From the camera, nearest and furthest, in place of fill.'),
    shared: z.number().min(0).max(1).default(1).describe('The share of poses that every camera must see whole.'),
    seed: z.int().optional().describe("Pins the poses, whatever the scene's seed and the object's name."),
  })
  .refine(({ fill, distance }) => !(fill && distance), 'has both fill and distance. Keep one.');

export type TargetSpec = z.output<typeof targetSchema>;
export type BoardPosesSpec = z.output<typeof boardPosesSchema>;

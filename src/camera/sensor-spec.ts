import { readdirSync, readFileSync } from 'node:fs';
import { z } from 'zod';
import { packagePath } from '../support/package-files.js';

const noiseSchema = z.strictObject({
  fullWell: z.number().min(1).max(1e9).describe('Electrons at full scale.'),
  read: z.number().nonnegative().default(0).describe('Read noise, in electrons RMS.'),
  prnu: z
    .number()
    .min(0)
    .max(0.5)
    .optional()
    .describe("Fixed pattern: the RMS spread of the pixels' gains, as a fraction."),
  dsnu: z
    .number()
    .nonnegative()
    .optional()
    .describe("Fixed pattern: the RMS spread of the pixels' offsets, in electrons."),
});

const sensorKeys = z.strictObject({
  color: z.enum(['rgb', 'mono']).optional().describe('Default rgb.'),
  bits: z.int().min(1).max(16).optional().describe('Default 8.'),
  encoding: z.enum(['srgb', 'linear']).optional().describe('Default srgb.'),
  noise: noiseSchema.optional(),
  darkLevel: z
    .number()
    .min(0)
    .lt(1)
    .optional()
    .describe('What a pixel reads in the dark, as a fraction of full scale.'),
});

const presetFile = z.object({ version: z.literal(1), sensor: sensorKeys });
const presetNames = readdirSync(packagePath('presets/sensors'))
  .flatMap((file) => file.match(/^(.*)\.json$/)?.[1] ?? [])
  .sort();

/** A preset is filled in, so that what is stored of a camera does not depend on it. */
export const sensorSchema = sensorKeys
  .extend({
    preset: z.enum(presetNames).optional().describe('A typical sensor. Keys given beside it replace its own.'),
  })
  .transform(({ preset, ...given }) => {
    const typical =
      preset &&
      presetFile.parse(JSON.parse(readFileSync(packagePath('presets/sensors', `${preset}.json`), 'utf8'))).sensor;
    const { color = 'rgb', bits = 8, encoding = 'srgb', ...rest } = { ...(typical || {}), ...given };
    return { color, bits, encoding, ...rest };
  });

export const shutterSchema = z.strictObject({
  exposure: z.number().nonnegative().default(0).describe('Milliseconds for which each row is exposed.'),
  readout: z.number().nonnegative().default(0).describe('Milliseconds that a rolling shutter takes to pass every row.'),
});

export const opticsSchema = z.strictObject({
  psf: z.number().min(0).max(50).optional().describe('The standard deviation of a Gaussian point spread, in pixels.'),
  vignetting: z
    .union([z.number().min(0).max(1), z.literal('natural')])
    .optional()
    .describe('The fraction of light lost in the farthest corner, or "natural" for the cos⁴ law.'),
  depthOfField: z
    .strictObject({
      aperture: z
        .number()
        .positive()
        .describe("The entrance pupil's diameter, in scene units: focal length / f-number."),
      focus: z.number().positive().describe('The depth that is sharp, in scene units.'),
    })
    .optional(),
});

export type SensorSpec = z.output<typeof sensorSchema>;

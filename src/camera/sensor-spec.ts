import { z } from 'zod';

export const sensorSchema = z.strictObject({
  color: z.enum(['rgb', 'mono']).default('rgb'),
  bits: z.int().min(1).max(16).default(8),
  encoding: z.enum(['srgb', 'linear']).default('srgb'),
});

export const shutterSchema = z.strictObject({
  exposure: z.number().nonnegative().default(0).describe('Milliseconds for which each row is exposed.'),
  readout: z.number().nonnegative().default(0).describe('Milliseconds that a rolling shutter takes to pass every row.'),
});

export const opticsSchema = z.strictObject({});

export type SensorSpec = z.output<typeof sensorSchema>;

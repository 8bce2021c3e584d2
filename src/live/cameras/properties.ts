import { z } from 'zod';
import { type CameraSpec, cameraSchema } from '../../camera/spec.js';
import { InputError } from '../../support/errors.js';
import { validate } from '../../support/validate.js';

/** Grey or RGB, and 1 to 16 bits. Above 8 bits the samples are a Uint16Array, and are not shifted. */
export type PixelFormat = `${'mono' | 'rgb'}${number}`;

/** What can be read and set on a live camera. */
export interface CameraProperties {
  /** Only enabled cameras take frames. */
  enabled: boolean;
  format: PixelFormat;
  /** Width and height. The field of view stays. */
  size: [number, number];
  /** Frames a second. A rig has one clock, so setting it on one camera sets it on all. */
  fps: number;
  /** Milliseconds, as a scene's `shutter.exposure`: it blurs motion, and leaves the brightness alone. */
  exposure: number;
  /** Digital gain in decibels, applied in linear light: 6.02 doubles the brightness. */
  gain: number;
}

export type PropertyName = keyof CameraProperties;

const changesSchema = z
  .strictObject({
    enabled: z.boolean(),
    format: z.string().regex(/^(mono|rgb)([1-9]|1[0-6])$/, 'must be mono or rgb and 1 to 16 bits, such as mono12.'),
    size: cameraSchema.shape.size,
    fps: z.number().min(0.001).max(1e6),
    exposure: z.number().nonnegative(),
    gain: z.number().min(-96).max(96),
  })
  .partial();

/** `current` with a user's changes, of which only those to `settable` properties may be real ones. */
export function changeProperties(
  current: CameraProperties,
  changes: unknown,
  settable: readonly PropertyName[],
  place: string,
): CameraProperties {
  const given = Object.entries(validate(changesSchema, changes, () => place)).filter(([, v]) => v !== undefined);
  for (const [name, value] of given as [PropertyName, unknown][]) {
    if (!settable.includes(name) && String(value) !== String(current[name]))
      throw new InputError(`${place}: ${name} is fixed for this source. It can set: ${settable.join(', ')}.`);
  }
  return { ...current, ...Object.fromEntries(given) };
}

export function parseFormat(format: PixelFormat): { color: 'mono' | 'rgb'; bits: number } {
  return { color: format.startsWith('mono') ? 'mono' : 'rgb', bits: Number(format.replace(/\D/g, '')) };
}

export function propertiesOf({ size, sensor, shutter }: CameraSpec, fps: number): CameraProperties {
  const format: PixelFormat = `${sensor.color}${sensor.bits}`;
  return { enabled: true, format, size: [...size], fps, exposure: shutter?.exposure ?? 0, gain: 0 };
}

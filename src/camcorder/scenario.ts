import { z } from 'zod';
import { LIMITS } from '../support/limits.js';

const LARGEST_KERNEL = 1001;
/** Lets 16.67 ms pass at 60 frames a second. */
const ROUNDED_EXPOSURE = 1.00025;

const amount = (most: number) => z.number().min(0).max(most);
const share = amount(1);
const rate = amount(1e6);
const milliseconds = amount(1e6);
const seed = z.int().default(0);
const side = z.union([z.int().min(0).max(LIMITS.imageSide), z.enum(['source', 'calib'])]).default(0);
const method = <const Name extends string>(...names: [Name, ...Name[]]) => z.strictObject({ name: z.enum(names) });

/** What is wrong with an exposure in milliseconds at that rate, if anything. */
export function exposureFault(exposureTime: number, fps: number): string | undefined {
  if (exposureTime * fps <= 1000 * ROUNDED_EXPOSURE) return undefined;
  const [longest, shown] = [1000 / fps, fps].map((value) => Number(value.toFixed(3)));
  return `exposure-time is ${exposureTime} ms, above 1000/fps = ${longest} ms at ${shown} fps. Shorten it, or lower fps.`;
}

const spatialDistortion = z.strictObject({
  displayResolution: z
    .strictObject({
      width: side,
      height: side,
      aspectRatioMode: z.enum(['Letterbox', 'Crop', 'Resize']).default('Letterbox'),
    })
    .prefault({}),
  cameraResolution: z.strictObject({ width: side, height: side }).prefault({}),
  transformationFile: z
    .strictObject({ path: z.string().min(1), backgroundInsertion: z.boolean().default(false) })
    .optional(),
  softenBorders: z
    .strictObject({
      extendBorderPx: z.int().min(0).max(256).default(3),
      fadeBorderPx: z.int().min(0).max(LIMITS.imageSide).default(3),
    })
    .optional(),
});

const temporalDistortion = z.strictObject({
  display: z
    .strictObject({
      refreshRate: rate.default(0),
      fadingTime: milliseconds.default(0),
      vsync: z.boolean().default(true),
    })
    .prefault({}),
  lcdBacklightDimming: z
    .strictObject({ pwmDutyCycle: share.default(1), pwmFrequency: rate.positive().default(180) })
    .optional(),
  capture: z
    .strictObject({ fps: rate.default(0), exposureTime: milliseconds.default(0), readoutTime: milliseconds.default(0) })
    .superRefine(({ exposureTime, fps }, context) => {
      const fault = exposureFault(exposureTime, fps);
      if (fault) context.addIssue(fault);
    })
    .prefault({}),
});

const bound = z.strictObject({ count: z.int().min(0), thresh: amount(255), adjust: z.number() });

const automaticGainControl = z
  .strictObject({
    method: method(
      'Mean-Threshold-Offset-FixAdjustment',
      'Mean-Threshold-Offset-PecentualAdjustment',
      'Mean-Threshold-Offset-PercentualAdjustment',
    ),
    lowerBound: bound,
    upperBound: bound,
  })
  .superRefine(({ method, lowerBound, upperBound }, context) => {
    if (upperBound.thresh <= lowerBound.thresh) {
      context.addIssue(
        `the thresh of UpperBound (${upperBound.thresh}) must be above that of LowerBound (${lowerBound.thresh}).`,
      );
    }
    const wrong = [lowerBound, upperBound].find(({ adjust }) => adjust < 0 || adjust > 1);
    if (wrong && method.name !== 'Mean-Threshold-Offset-FixAdjustment') {
      context.addIssue(`a percentual adjust must be from 0 to 1, but is ${wrong.adjust}. Write 25% as 0.25.`);
    }
  });

const gaussianBlur = z
  .strictObject({
    kernelSize: z.int().min(0).max(LARGEST_KERNEL).default(0),
    sigma: amount(Math.floor(LARGEST_KERNEL / 6)).default(0),
  })
  .refine(({ kernelSize }) => kernelSize === 0 || kernelSize % 2 === 1, 'kernel-size must be odd. Add or subtract 1.')
  .refine(({ kernelSize, sigma }) => kernelSize > 0 || sigma > 0, 'give kernel-size, sigma or both.');

/** Keys are the XML's tags and attributes in camel case. A stage is enabled by being there. */
export const scenarioSchema = z.strictObject({
  captureTimespan: z
    .strictObject({ startTime: amount(1e9).default(0), endTime: amount(1e9).default(0) })
    .refine(
      ({ startTime, endTime }) => endTime === 0 || endTime > startTime,
      'end-time must be after start-time, or 0.',
    )
    .prefault({}),
  overrideSourceFPS: z.strictObject({ value: rate }).optional(),
  spatialDistortion: spatialDistortion.optional(),
  temporalDistortion: temporalDistortion.optional(),
  defocus: z.strictObject({ gaussianBlur: gaussianBlur.optional() }).optional(),
  colorFilterArray: z
    .strictObject({
      method: method('SimpleBayer'),
      aaFilter: z.strictObject({ enabled: z.boolean().default(false) }).prefault({}),
    })
    .optional(),
  automaticGainControl: automaticGainControl.optional(),
  automaticWhiteBalance: z.strictObject({ method: method('Grayworld', 'Greyworld', 'Weng') }).optional(),
  linearLight: z.strictObject({}).optional(),
  handShake: z
    .strictObject({
      motion: z
        .strictObject({
          shift: amount(20).default(0.3),
          roll: amount(20).default(0.15),
          frequency: amount(1000).positive().default(1.5),
          seed,
        })
        .prefault({}),
    })
    .optional(),
  moire: z
    .strictObject({
      pixelGrid: z
        .strictObject({
          fill: share.min(0.1).default(0.85),
          aperture: amount(4).min(0.1).default(0.8),
          strength: share.default(0.3),
        })
        .prefault({}),
    })
    .optional(),
  vignetting: z
    .strictObject({ falloff: z.strictObject({ corner: share.min(0.01).default(0.75) }).prefault({}) })
    .optional(),
  sensorNoise: z
    .strictObject({
      noise: z.strictObject({ read: amount(255).default(1), shot: amount(255).default(2), seed }).prefault({}),
    })
    .optional(),
});

/** A scenario as code writes it: the XML's tags and attributes in camel case, with the same defaults. */
export type Scenario = z.input<typeof scenarioSchema>;

/** A scenario that is checked, with its defaults filled in. */
export type Settings = z.output<typeof scenarioSchema>;

export type StageSettings<Stage extends keyof Settings> = NonNullable<Settings[Stage]>;

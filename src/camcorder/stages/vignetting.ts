import { type Size, type Stage, withSteps } from '../engine/pass.js';
import { halfDiagonal } from '../geometry.js';
import type { StageSettings } from '../scenario.js';

/** The cos⁴ law, for the field of view that leaves `corner` of the light in the image's corners. */
export function createVignetting({ falloff }: StageSettings<'vignetting'>, size: Size): Stage {
  const steepness = (1 / Math.sqrt(falloff.corner) - 1) / halfDiagonal(size) ** 2;
  return async (rows) => withSteps(rows, ['vignette', steepness]);
}

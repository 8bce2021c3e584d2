import type { StageSettings } from '../scenario.js';

/** In levels of 255: a brightness this close to a threshold is on it, whatever rounding has done. */
const TOLERANCE = 1e-4;

/** Gives each frame's offset from its mean over all channels. Both are in levels of 255. */
export function createGainControl({
  method,
  lowerBound,
  upperBound,
}: StageSettings<'automaticGainControl'>): (mean: number) => number {
  const isFixed = method.name === 'Mean-Threshold-Offset-FixAdjustment';
  let [offset, violations] = [0, 0];
  let lastSide = 0;
  return (mean) => {
    const brightness = mean + offset;
    const side = brightness < lowerBound.thresh - TOLERANCE ? -1 : Number(brightness > upperBound.thresh + TOLERANCE);
    const bound = side < 0 ? lowerBound : upperBound;
    violations = side === lastSide ? violations + 1 : 1;
    lastSide = side;
    if (side !== 0 && violations > bound.count) {
      const distance = bound.thresh - brightness;
      offset += isFixed ? Math.sign(distance) * Math.abs(bound.adjust) : bound.adjust * distance;
    }
    return offset;
  };
}

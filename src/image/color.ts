import { power } from '../math/power.js';

export const linearFromSrgb = (value: number): number =>
  value <= 0.04045 ? value / 12.92 : power((value + 0.055) / 1.055, 2.4);

export const srgbFromLinear = (value: number): number =>
  value <= 0.0031308 ? 12.92 * value : 1.055 * power(value, 1 / 2.4) - 0.055;

/** Rec. 709 luminance, in a form that returns a grey's own value exactly. */
export const luminance = (red: number, green: number, blue: number): number =>
  green + 0.2126 * (red - green) + 0.0722 * (blue - green);

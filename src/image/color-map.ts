export type Rgb = [number, number, number];
export type ColorMap = 'sequential' | 'diverging';

// Viridis and a blue-white-red ramp, each at evenly spaced stops.
const STOPS: Record<ColorMap, number[]> = {
  sequential: [0x440154, 0x472d7b, 0x3b528b, 0x2c728e, 0x21918c, 0x28ae80, 0x5ec962, 0xaddc30, 0xfde725],
  diverging: [0x2166ac, 0x4393c3, 0x92c5de, 0xd1e5f0, 0xf7f7f7, 0xfddbc7, 0xf4a582, 0xd6604d, 0xb2182b],
};

/** The colour `fraction` of the way along a map, as 8-bit sRGB. */
export function colorAt(map: ColorMap, fraction: number): Rgb {
  const stops = STOPS[map];
  const position = Math.min(Math.max(fraction, 0), 1) * (stops.length - 1);
  const index = Math.min(Math.floor(position), stops.length - 2);
  const channel = (shift: number): number => {
    const from = (stops[index] >> shift) & 255;
    return Math.round(from + (((stops[index + 1] >> shift) & 255) - from) * (position - index));
  };
  return [channel(16), channel(8), channel(0)];
}

/** The same map as a CSS gradient, for a scale. */
export const cssGradient = (map: ColorMap): string =>
  `linear-gradient(to right, ${STOPS[map].map((stop) => `#${stop.toString(16).padStart(6, '0')}`).join(', ')})`;

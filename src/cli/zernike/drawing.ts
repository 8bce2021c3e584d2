import { colorAt } from '../../image/color-map.js';
import { radialZernike, zernike } from '../../math/zernike.js';

/** Which polynomials to show. */
export interface ZernikeView {
  radial: boolean;
  order: number;
  rhoDerivative: number;
  thetaDerivative: number;
}

const INK = '#1b2028';

export const shortNumber = (value: number): string =>
  (Math.abs(value) >= 1e5 ? value.toExponential(1) : String(Number(value.toPrecision(3)))).replace('-', '−');

export const label = (x: number, y: number, text: string, size = 13, anchor = 'middle'): string =>
  `<text x="${x}" y="${y}" font-size="${size}" text-anchor="${anchor}" fill="${INK}">${text}</text>`;

export const svgOf = (width: number, height: number, content: string): string =>
  `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}" viewBox="0 0 ${width} ${height}" ` +
  `font-family="DejaVu Sans, sans-serif"><rect width="${width}" height="${height}" fill="#fff"/>${content}</svg>`;

const RADII = Float64Array.from({ length: 401 }, (_, i) => Math.sin((Math.PI * i) / 800));

const largestOf = (values: Float64Array): number => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

/** The RGBA pixels of a polynomial on the unit disc, with y up, and the value at which its colours end. */
export function paintDisc(n: number, m: number, view: ZernikeView, side: number): { rgba: Uint8Array; limit: number } {
  const radii = new Float64Array(side * side);
  const theta = radii.map((_, i) => {
    const [x, y] = [(2 * (i % side) + 1) / side - 1, 1 - (2 * Math.floor(i / side) + 1) / side];
    radii[i] = Math.hypot(x, y);
    return Math.atan2(y, x);
  });
  const values = zernike(
    n,
    m,
    radii.map((radius) => Math.min(radius, 1)),
    theta,
    view,
  );
  const limit = largestOf(radialZernike(n, Math.abs(m), RADII, view)) * Math.abs(m) ** view.thetaDerivative;
  const rgba = new Uint8Array(4 * side * side);
  for (const [i, value] of values.entries()) {
    const cover = Math.min(Math.max(((1 - radii[i]) * side) / 2, 0), 1);
    rgba.set([...colorAt('diverging', 0.5 + value / (2 * limit || 1)), 255 * cover], 4 * i);
  }
  return { rgba, limit };
}

const CURVE_COLORS = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9', '#1b2028', '#8c564b'];

/** Radial polynomials against ρ, with axes and a legend, in a box of `width` × `height` at the origin. */
export function plotCurves(
  pairs: readonly [n: number, m: number][],
  view: ZernikeView,
  width: number,
  height: number,
): string {
  const curves = pairs.map(([n, m]) => radialZernike(n, m, RADII, view));
  const limit = Math.max(...curves.map(largestOf)) || 1;
  const [left, right, top, bottom] = [68, width - 100, 16, height - 44];
  const xOf = (rho: number): number => left + rho * (right - left);
  const yOf = (value: number): number => top + ((1 - value / limit) * (bottom - top)) / 2;
  const axes = [0, 0.25, 0.5, 0.75, 1].map((tick) => {
    const value = (2 * tick - 1) * limit;
    const lines = `<path d="M${xOf(tick)} ${top}V${bottom}M${left} ${yOf(value)}H${right}" stroke="#dde1e7"/>`;
    return (
      lines +
      label(xOf(tick), bottom + 17, String(tick), 12) +
      label(left - 6, yOf(value) + 4, shortNumber(value), 12, 'end')
    );
  });
  const drawn = curves.map((values, i) => {
    const stroke = `stroke="${CURVE_COLORS[i % 8]}" stroke-width="1.8" fill="none"${i < 8 ? '' : ' stroke-dasharray="5 3"'}`;
    const points = Array.from(values, (value, k) => `${xOf(RADII[k]).toFixed(1)},${yOf(value).toFixed(1)}`).join(' ');
    const y = top + 8 + 14 * i;
    const legend = `<path d="M${right + 8} ${y - 4}h16" ${stroke}/>${label(right + 28, y, `R(${pairs[i].join(', ')})`, 12, 'start')}`;
    return `<polyline points="${points}" ${stroke}/>${legend}`;
  });
  return [...axes, ...drawn, label(xOf(0.5), bottom + 35, 'ρ', 14)].join('');
}

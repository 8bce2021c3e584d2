import { apply3, rotationFromEulerDegrees, rotationFromVector, vectorFromRotation } from '../math/rotation.js';
import { add, dot, normalized, scaled, subtract, type Vec3, vec3At } from '../math/vector.js';
import { ELEMENTS } from '../mesh/fe/elements.js';
import type { FeMesh } from '../mesh/fe/fe-mesh.js';
import type { Bounds } from '../mesh/triangle-mesh.js';
import type { DisplacementSpec } from './object-schema.js';

export type FormulaSpec = Exclude<DisplacementSpec, { type?: 'nodal' }>;
export type WaveSpec = Extract<FormulaSpec, { amplitude: Vec3 }>;

export const isFormula = (spec: DisplacementSpec): spec is FormulaSpec =>
  spec.type !== undefined && spec.type !== 'nodal';
export const isWave = (spec: DisplacementSpec | undefined): spec is WaveSpec =>
  spec !== undefined && 'amplitude' in spec;

/** The star's wavelength grows linearly from the least X to the greatest. */
const starWavelength = ([first, last]: number[], fraction: number): number => first + (last - first) * (fraction || 0);

/** The displacement at a point of a mesh within `bounds`, at `amount` times the field. A rotation's angle is what is multiplied. */
export function formulaField(spec: FormulaSpec, { min, max }: Bounds, amount: number): (point: Vec3) => Vec3 {
  switch (spec.type) {
    case 'rigid': {
      const rotation = rotationFromVector(scaled(wholeTurn(spec.rotation), amount));
      return (point) => {
        const arm = subtract(point, spec.center);
        return add(subtract(apply3(rotation, arm), arm), scaled(spec.translation, amount));
      };
    }
    case 'affine': {
      const gradient = [0, 1, 2].flatMap((row) => [0, 1, 2].map((column) => spec.gradient[row]?.[column] ?? 0));
      return (point) => scaled(add(apply3(gradient, subtract(point, spec.center)), spec.translation), amount);
    }
    case 'sinusoidal': {
      const wave = scaled(normalized(spec.direction), (2 * Math.PI) / spec.wavelength);
      return (point) => scaled(spec.amplitude, amount * Math.sin(dot(wave, point) + (spec.phase * Math.PI) / 180));
    }
    case 'star':
      return ([x, y]) => {
        const wavelength = starWavelength(spec.wavelengths, (x - min[0]) / (max[0] - min[0]));
        return scaled(spec.amplitude, amount * Math.cos((2 * Math.PI * (y - (min[1] + max[1]) / 2)) / wavelength));
      };
  }
}

/** The rotation vector of Euler angles. About one axis it keeps the angle as written, even past a half turn. */
function wholeTurn(degrees: Vec3): Vec3 {
  return degrees.filter(Boolean).length <= 1
    ? scaled(degrees, Math.PI / 180)
    : vectorFromRotation(rotationFromEulerDegrees(degrees));
}

export function displacementsAt(field: (point: Vec3) => Vec3, nodes: Float64Array): Float64Array {
  const values = new Float64Array(nodes.length);
  for (let node = 0; 3 * node < nodes.length; node++) values.set(field(vec3At(nodes, node)), 3 * node);
  return values;
}

/** Quadratic elements this small follow a wave to 1.4e-4 of its amplitude. */
const ELEMENTS_PER_WAVE = 24;
const MOST_ELEMENTS = 200_000;

/** `count` cells from −size/2 to size/2, with their middles, that take equal steps of the rising `measure` of 0…1. */
function gridLines(size: number, count: number, measure: (fraction: number) => number): number[] {
  const ends = Array.from({ length: count + 1 }, (_, i) => {
    if (i === 0 || i === count) return i / count;
    let [low, high] = [0, 1];
    for (let step = 0; step < 50; step++) {
      if (measure((low + high) / 2) < (measure(1) * i) / count) low = (low + high) / 2;
      else high = (low + high) / 2;
    }
    return low;
  });
  return Array.from({ length: 2 * count + 1 }, (_, i) => size * ((ends[i >> 1] + ends[(i + 1) >> 1]) / 2 - 0.5));
}

/** A plane of nine-node quadrangles, fine enough to follow a wave. */
export function planeForWave([width, height]: readonly number[], spec: WaveSpec): FeMesh {
  let wavesAlongX: (fraction: number) => number;
  let wavesAlongY: number;
  if (spec.type === 'sinusoidal') {
    const [x, y] = normalized(spec.direction);
    wavesAlongX = (fraction) => (fraction * Math.abs(x) * width) / spec.wavelength;
    wavesAlongY = (Math.abs(y) * height) / spec.wavelength;
  } else {
    const [first] = spec.wavelengths;
    wavesAlongX = (fraction) => {
      const wavelength = starWavelength(spec.wavelengths, fraction);
      return Math.abs(height / 2 / first - height / 2 / wavelength) + Math.abs(Math.log(wavelength / first));
    };
    wavesAlongY = height / Math.min(...spec.wavelengths);
  }
  const wanted = [wavesAlongX(1), wavesAlongY].map((waves) =>
    Math.min(Math.max(1, ELEMENTS_PER_WAVE * waves), MOST_ELEMENTS),
  );
  const shrink = Math.min(1, Math.sqrt(MOST_ELEMENTS / (wanted[0] * wanted[1])));
  const [columns, rows] = wanted.map((count) => Math.ceil(count * shrink));
  const xs = gridLines(width, columns, wavesAlongX);
  const ys = gridLines(height, rows, (fraction) => fraction);
  const nodes = new Float64Array(3 * xs.length * ys.length);
  for (let node = 0; 3 * node < nodes.length; node++)
    nodes.set([xs[node % xs.length], ys[Math.floor(node / xs.length)]], 3 * node);
  const { naturalNodes, vtkId } = ELEMENTS.quadrangle9;
  return {
    nodes,
    cellTypes: new Uint8Array(columns * rows).fill(vtkId),
    cellOffsets: Int32Array.from({ length: columns * rows + 1 }, (_, cell) => 9 * cell),
    cellNodes: Int32Array.from({ length: 9 * columns * rows }, (_, i) => {
      const [cell, node] = [Math.floor(i / 9), i % 9];
      return (
        (2 * Math.floor(cell / columns) + 1 + naturalNodes[2 * node + 1]) * xs.length +
        2 * (cell % columns) +
        1 +
        naturalNodes[2 * node]
      );
    }),
  };
}

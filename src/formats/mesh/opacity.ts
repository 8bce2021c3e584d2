import type { Texture } from '../../image/texture.js';

/** docs/bridge.md says what each computes. */
export const OPERATIONS = [
  ...['backfacing', 'mask', 'add', 'subtract', 'multiply', 'divide', 'min', 'max'],
  ...['less', 'power', 'atan2', 'floor', 'log', 'sin'],
] as const;

/** Computes `values[result]` from `values[a]` and `values[b]`. */
interface OpacityStep {
  operation: (typeof OPERATIONS)[number];
  result: number;
  a: number;
  b: number;
  mask?: Texture;
}

/** How much of a ray a material stops at a point, from 0 to 1. That is the last of `values`, after the steps. */
export interface OpacityFormula {
  /** With the constants in their places. */
  values: number[];
  /** Those of `values` that vary over the surface, each with what it is at the three corners of every triangle. */
  inputs: { result: number; corners: Float32Array }[];
  steps: OpacityStep[];
}

/** Where a mesh from Blender has holes. */
export interface Opacity {
  /** By material. A solid one has none. */
  formulas: (OpacityFormula | undefined)[];
  materialOfTriangle: Int32Array;
}

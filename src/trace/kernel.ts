import { Kernel } from '../support/kernel.js';

/** The exports of kernels/trace.kernels.as.ts, where each is described. */
type Exports = Record<
  'FIT_BYTES' | 'BATCH' | 'XS' | 'YS' | 'ZS' | 'TRIANGLES' | 'US' | 'VS' | 'TS' | 'PATCHES' | 'XIS' | 'ETAS',
  number
> &
  Record<
    | 'createMesh'
    | 'createGrid'
    | 'traceRays'
    | 'interpolateLattice'
    | 'pairUp'
    | 'polishRays'
    | 'createSurface'
    | 'poseSurface'
    | 'allowFits'
    | 'allocateZeros'
    | 'endOfRun'
    | 'refineHits',
    (...values: number[]) => number
  >;

export type TraceKernel = Kernel<Exports>;

export const createTraceKernel = (): TraceKernel => new Kernel('trace/kernels/trace.kernels.wasm');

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

/** Fresh memory costs as much as the work done in it, so a thread keeps a few kernels from frame to frame. */
const spares: TraceKernel[] = [];
const MOST_SPARES = 4;
const MOST_SPARE_BYTES = 2 ** 28;

export const takeTraceKernel = (): TraceKernel => spares.pop() ?? new Kernel('trace/kernels/trace.kernels.wasm');

/** Offers a kernel for use elsewhere. Nothing breaks if one is never returned. */
export function returnTraceKernel(kernel: TraceKernel): void {
  kernel.releaseAll();
  const bytes = spares.reduce((sum, spare) => sum + spare.buffer.byteLength, kernel.buffer.byteLength);
  if (spares.length < MOST_SPARES && bytes <= MOST_SPARE_BYTES) spares.push(kernel);
}

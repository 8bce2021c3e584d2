import { Kernel } from '../support/kernel.js';

/** The exports of kernels/render.kernels.as.ts, where each is described. */
type Exports = Record<
  | 'setRow'
  | 'endOfRun'
  | 'accumulate'
  | 'average'
  | 'quantizeLinear'
  | 'packField'
  | 'placePatches'
  | 'findTrianglePoints'
  | 'findPatchPoints'
  | 'paintSpeckle'
  | 'paintTexture',
  (...values: number[]) => number
>;

export type RenderKernel = Kernel<Exports>;

export const createRenderKernel = (): RenderKernel => new Kernel('render/kernels/render.kernels.wasm');

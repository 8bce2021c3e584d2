/** The exports of `camcorder.kernels.wasm` that work on a row. */
export type KernelName =
  | 'loadImage'
  | 'storeImage'
  | 'loadFrame'
  | 'storeFrame'
  | 'clearRow'
  | 'addFrame'
  | 'blurFrame'
  | 'resizeFrame'
  | 'keepMosaic'
  | 'storeMosaic'
  | 'loadDemosaiced'
  | 'adjustLevels'
  | 'vignette'
  | 'addNoise'
  | 'applyCurve'
  | 'sumChannels'
  | 'splitChroma'
  | 'sumChroma'
  | 'peakLuma'
  | 'binNearWhite'
  | 'locate'
  | 'clearCoverage'
  | 'cover'
  | 'coverTheRest'
  | 'aim'
  | 'addSamples'
  | 'applyPixelGrid';

/** A kernel, and its arguments after the row's number. */
export type Step = [kernel: KernelName, ...args: number[]];

export interface Size {
  width: number;
  height: number;
}

/**
 * A picture that is not computed yet: the steps that make any one of its rows. Stages add steps, and all of them
 * then run on a row while it is in the cache. Only a stage that needs neighbouring rows stores a frame.
 */
export interface Rows extends Size {
  steps: readonly Step[];
}

export const withSteps = (rows: Rows, ...steps: Step[]): Rows => ({ ...rows, steps: [...rows.steps, ...steps] });

/** One thread's part in running some rows. */
export interface Pass extends Rows {
  thread: number;
  linesStart: number;
  lineBytes: number;
}

/** Threads take bands of this many rows, counted at address 0, until none is left. */
export const BAND_ROWS = 16;

export type PassRunner = (pass: Pass) => void;

export function createPassRunner(module: WebAssembly.Module, memory: WebAssembly.Memory): PassRunner {
  const { exports } = new WebAssembly.Instance(module, { env: { memory } });
  const kernels = exports as Record<KernelName | 'beginPass', (...args: number[]) => void>;
  const nextBand = new Int32Array(memory.buffer, 0, 1);
  return ({ width, height, steps, thread, linesStart, lineBytes }) => {
    kernels.beginPass(width, height, thread, linesStart, lineBytes);
    const calls = steps.map(([name, ...args]) => ({ kernel: kernels[name], args }));
    for (
      let top = BAND_ROWS * Atomics.add(nextBand, 0, 1);
      top < height;
      top = BAND_ROWS * Atomics.add(nextBand, 0, 1)
    ) {
      for (let y = top; y < Math.min(top + BAND_ROWS, height); y++)
        for (const { kernel, args } of calls) kernel(y, ...args);
    }
  };
}

/** A stage of the chain, which meets the frames in their order. */
export type Stage = (rows: Rows) => Promise<Rows>;

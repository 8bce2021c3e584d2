import { reservingFreely } from '../../support/address-space.js';

/** The exports of `camcorder.kernels.wasm` that work on a row. */
type KernelName =
  | 'loadImage'
  | 'storeImage'
  | 'loadFrame'
  | 'storeFrame'
  | 'clearRow'
  | 'addFrame'
  | 'storeRing'
  | 'blurRing'
  | 'storeSitesInRing'
  | 'blurSitesInRing'
  | 'resizeFrame'
  | 'keepMosaic'
  | 'storeMosaic'
  | 'sumMosaic'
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
  | 'storeAim'
  | 'loadAim'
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
 * then run on a row while it is in the cache. Few stages need to store a frame.
 */
export interface Rows extends Size {
  steps: readonly Step[];
  /** Steps that must have run on all rows within `reach` of a row before its own do, on the same thread. */
  feed?: { steps: readonly Step[]; reach: number };
  /** The means of red, green and blue, where they are known already. */
  means?: readonly number[];
}

export const withSteps = (rows: Rows, ...steps: Step[]): Rows => ({
  ...rows,
  means: undefined,
  steps: [...rows.steps, ...steps],
});

/** One thread's part in running some rows. */
export interface Pass extends Rows {
  thread: number;
  threads: number;
  linesStart: number;
  lineBytes: number;
}

const BAND_ROWS = 16;
/** A feed is run again on the rows that two bands share, so its bands are taller. */
const FED_BAND_ROWS = 136;

export type PassRunner = (pass: Pass) => void;

/**
 * Threads take bands of rows, counted at address 0, until none is left.
 * @internal Its types would make the published declarations need the DOM's.
 */
export function createPassRunner(module: WebAssembly.Module, memory: WebAssembly.Memory): PassRunner {
  const { exports } = reservingFreely(() => new WebAssembly.Instance(module, { env: { memory } }));
  const kernels = exports as Record<KernelName | 'beginPass', (...args: number[]) => void>;
  const nextBand = new Int32Array(memory.buffer, 0, 1);
  const bind = (steps: readonly Step[]) => {
    const calls = steps.map(([name, ...args]) => ({ kernel: kernels[name], args: [0, ...args] }));
    return (y: number): void => {
      for (const { kernel, args } of calls) {
        args[0] = y;
        kernel.apply(undefined, args);
      }
    };
  };
  return ({ width, height, steps, feed, thread, threads, linesStart, lineBytes }) => {
    kernels.beginPass(width, height, thread, linesStart, lineBytes);
    const [runSteps, runFeed] = [bind(steps), bind(feed?.steps ?? [])];
    const reach = feed?.reach ?? 0;
    const band = feed ? Math.min(FED_BAND_ROWS, Math.ceil(height / threads)) : BAND_ROWS;
    let fed = 0;
    for (let top = band * Atomics.add(nextBand, 0, 1); top < height; top = band * Atomics.add(nextBand, 0, 1)) {
      for (let y = top; y < Math.min(top + band, height); y++) {
        for (fed = Math.max(fed, y - reach); fed < Math.min(y + reach + 1, height); fed++) runFeed(fed);
        runSteps(y);
      }
    }
  };
}

/** A stage of the chain, which meets the frames in their order. */
export type Stage = (rows: Rows) => Promise<Rows>;

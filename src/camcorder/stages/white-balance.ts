import { type Rows, type Size, type Step, withSteps } from '../engine/pass.js';
import type { Workspace } from '../engine/workspace.js';

const BLOCK_COLUMNS = 4;
const BLOCK_ROWS = 3;
/** In levels of 255: a block whose chroma varies less is one flat colour, which says nothing of the light. */
const FLAT_DEVIATION = 1;
const BRIGHTEST_SHARE = 0.1;
/** Luma is ranked in sixteenths of a level, up to twice full scale. */
const BINS_PER_LEVEL = 16;
const BIN_COUNT = 512 * BINS_PER_LEVEL;
const STEPS_PER_LEVEL = 1024;

export const average = (values: readonly number[]): number =>
  values.reduce((sum, value) => sum + value, 0) / values.length;

/** The gains that take each channel's value to `target`. A channel with no light in it is left alone. */
const gainsTowards = (target: number, values: readonly number[]): number[] =>
  values.map((value) => (target > 0 && value > 1e-6 * target ? target / value : 1));

export const grayworldGains = (means: readonly number[]): number[] => gainsTowards(average(means), means);

/** The dynamic threshold of Weng, Chen and Fuh: the brightest tenth of the near-white pixels becomes the peak luma. */
export class WengBalance {
  private readonly rowSums: Float32Array;
  private readonly peaks: Float32Array;
  private readonly centres: Float32Array;
  private readonly histograms: Float64Array;
  private readonly level: number;

  constructor(
    private readonly workspace: Workspace,
    private readonly size: Size,
    fullScale: number,
  ) {
    this.rowSums = workspace.floats(2 * BLOCK_COLUMNS * size.height);
    this.peaks = workspace.floats(4 * size.height);
    this.centres = workspace.floats(2 * BLOCK_COLUMNS * BLOCK_ROWS);
    this.histograms = workspace.doubles(4 * BIN_COUNT * workspace.threads);
    this.level = fullScale / 255;
  }

  /** The mean of Cb and Cr less their centres, or of the absolute differences, for each block. NaN where it is empty. */
  private async blockMeans(chroma: Rows, isAbsolute: boolean, ...others: Step[]): Promise<number[][]> {
    const { width, height } = this.size;
    const sum: Step = ['sumChroma', this.rowSums.byteOffset, this.centres.byteOffset, Number(isAbsolute)];
    await this.workspace.run(withSteps(chroma, sum, ...others));
    return Array.from({ length: BLOCK_COLUMNS * BLOCK_ROWS }, (_, block) => {
      const [column, row] = [block % BLOCK_COLUMNS, Math.floor(block / BLOCK_COLUMNS)];
      const [left, right] = [column, column + 1].map((edge) => Math.ceil((edge * width) / BLOCK_COLUMNS));
      const [top, bottom] = [row, row + 1].map((edge) => Math.ceil((edge * height) / BLOCK_ROWS));
      return [0, 1].map((channel) => {
        let total = 0;
        for (let y = top; y < bottom; y++) total += this.rowSums[2 * (BLOCK_COLUMNS * y + column) + channel];
        return total / ((right - left) * (bottom - top));
      });
    });
  }

  /** The mean colour of the brightest binned pixels, with the whole of the last bin that is needed. */
  private brightestMean(): number[] | undefined {
    const bins = this.histograms.slice(0, 4 * BIN_COUNT);
    for (let i = bins.length; i < this.histograms.length; i++) bins[i % bins.length] += this.histograms[i];
    let candidates = 0;
    for (let bin = 0; bin < BIN_COUNT; bin++) candidates += bins[4 * bin + 3];
    if (candidates === 0) return undefined;
    const sums = [0, 0, 0, 0];
    for (let bin = BIN_COUNT - 1; sums[3] < BRIGHTEST_SHARE * candidates; bin--) {
      for (let i = 0; i < 4; i++) sums[i] += bins[4 * bin + i];
    }
    return sums.slice(0, 3).map((sum) => (sum * this.level) / STEPS_PER_LEVEL / sums[3]);
  }

  async gains(rows: Rows): Promise<number[]> {
    const { level } = this;
    const chroma = withSteps(rows, ['splitChroma']);
    this.centres.fill(0);
    const means = await this.blockMeans(chroma, false, ['peakLuma', this.peaks.byteOffset]);
    this.centres.set(means.flat());
    const deviations = await this.blockMeans(chroma, true);
    const varied = [...deviations.keys()].filter((block) => Math.max(...deviations[block]) >= FLAT_DEVIATION * level);
    if (varied.length === 0) return [1, 1, 1];

    const region = [1, 1.5].flatMap((stretch, channel) => {
      const [mean, deviation] = [means, deviations].map((blocks) =>
        average(varied.map((block) => blocks[block][channel])),
      );
      return [stretch * mean + deviation * Math.sign(mean), 1.5 * deviation];
    });
    this.histograms.fill(0);
    const scales = [BINS_PER_LEVEL / level, STEPS_PER_LEVEL / level];
    await this.workspace.run(
      withSteps(chroma, ['binNearWhite', this.histograms.byteOffset, BIN_COUNT, ...scales, ...region]),
    );
    const white = this.brightestMean();
    return white
      ? gainsTowards(
          this.peaks.reduce((a, b) => Math.max(a, b)),
          white,
        )
      : [1, 1, 1];
  }
}

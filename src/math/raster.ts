/** Samples in `[row, column, channel]` order. One channel is grey, two grey and alpha, three RGB, four RGBA. */
export interface Raster<Data> {
  width: number;
  height: number;
  channels: number;
  data: Data;
}

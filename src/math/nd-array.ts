/** An array of several axes, in C order. */
export interface NdArray<Data = Float64Array | Float32Array | Int32Array | BigInt64Array | Uint8Array> {
  shape: number[];
  data: Data;
}

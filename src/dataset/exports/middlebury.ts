import { join } from 'node:path';
import { frameFile } from '../manifest.js';
import type { Destination, Exporter } from './run.js';

/** Readers take flow above 1e9 as unknown. */
const UNKNOWN_FLOW = 1e10;

const bytesOf = (values: Float32Array | Int32Array): Uint8Array => new Uint8Array(values.buffer);

function encodeFlo(flow: Float64Array, [width, height]: number[]): Uint8Array[] {
  const isKnown = (i: number): boolean => Math.max(Math.abs(flow[i & ~1]), Math.abs(flow[i | 1])) < 1e9;
  return [
    Buffer.from('PIEH'),
    bytesOf(Int32Array.of(width, height)),
    bytesOf(Float32Array.from(flow, (value, i) => (isKnown(i) ? value : UNKNOWN_FLOW))),
  ];
}

/** Rows run from the bottom, a negative scale means little-endian, and infinity is unknown. */
function encodePfm(values: Float64Array, [width, height]: number[]): Uint8Array[] {
  const flipped = Float32Array.from(values, (_, i) => {
    const value = values[(height - 1 - Math.floor(i / width)) * width + (i % width)];
    return Number.isNaN(value) ? Infinity : value;
  });
  return [Buffer.from(`Pf\n${width} ${height}\n-1.0\n`), bytesOf(flipped)];
}

const passExporter =
  (extension: string, passes: string[], encode: (values: Float64Array, size: number[]) => Uint8Array[]) =>
  ({ write }: Destination): Exporter => ({
    async add(run) {
      run.require(...passes);
      for (const camera of run.cameras) {
        for (const pass of passes) {
          for (const frame of run.frames.filter((each) => run.has(camera, pass, each))) {
            await write(
              join(run.name, camera.name, pass, frameFile(frame, extension)),
              encode(run.pass(camera, pass, frame), camera.size),
            );
          }
        }
      }
    },
  });

export const floExporter = passExporter('flo', ['flow', 'track'], encodeFlo);

export const pfmExporter = passExporter('pfm', ['disparity', 'depth'], encodePfm);

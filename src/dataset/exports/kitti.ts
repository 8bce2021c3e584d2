import { encodePng } from '../../image/image-file.js';
import { jobName } from '../manifest.js';
import type { Destination, Exporter } from './run.js';

/** Sixteen-bit levels for each pixel, or undefined where the format cannot hold the value. */
type Encode = (values: Float64Array, pixel: number) => number[] | undefined;

const encodeFlow: Encode = (flow, pixel) => {
  const levels = [0, 1].map((axis) => Math.round(64 * flow[2 * pixel + axis] + 32_768));
  return levels.every((level) => level >= 0 && level <= 65_535) ? [...levels, 1] : undefined;
};

/** Level 0 means invalid, so a disparity that would round to it is invalid too. */
const encodeDisparity: Encode = (disparity, pixel) => {
  const level = Math.round(256 * disparity[pixel]);
  return level >= 1 && level <= 65_535 ? [level] : undefined;
};

const PASSES = [
  { pass: 'flow', folders: ['flow_occ', 'flow_noc'], channels: 3, encode: encodeFlow, range: '±512 px' },
  {
    pass: 'disparity',
    folders: ['disp_occ_0', 'disp_noc_0'],
    channels: 1,
    encode: encodeDisparity,
    range: '1/256 to 256 px',
  },
];

/** KITTI 2015's layout. Each frame is a sample `_10`, with the next as `_11`; truth is that of the left camera. */
export function kittiExporter({ write, warn }: Destination): Exporter {
  let samples = 0;
  const beyondRange = new Map<string, number>();
  return {
    async add(run) {
      run.require('flow', 'disparity');
      const pair = run.cameras.filter((camera) => run.has(camera, 'disparity'));
      const cameras = (pair.length > 0 ? pair : run.cameras).slice(0, 2);
      if (run.cameras.length > 2)
        warn(`KITTI holds two cameras, so only ${cameras.map(({ name }) => `"${name}"`).join(' and ')} are written.`);
      const [left] = cameras;
      const [width, height] = left.size;
      for (const frame of run.frames.filter((each) => PASSES.some(({ pass }) => run.has(left, pass, each)))) {
        const sample = jobName(samples++);
        for (const [side, camera] of cameras.entries()) {
          for (const step of run.has(left, 'flow', frame) ? [0, 1] : [0]) {
            await write(`image_${2 + side}/${sample}_1${step}.png`, await run.eightBitPng(camera, frame + step, warn));
          }
        }
        for (const { pass, folders, channels, encode } of PASSES.filter((each) => run.has(left, each.pass, frame))) {
          const [values, visible] = [run.pass(left, pass, frame), run.pass(left, `${pass}-visible`, frame)];
          const all = new Uint16Array(width * height * channels);
          for (let pixel = 0; pixel < visible.length; pixel++) {
            const levels = encode(values, pixel);
            if (levels) all.set(levels, channels * pixel);
            else if (!Number.isNaN(values[(values.length / visible.length) * pixel]))
              beyondRange.set(pass, (beyondRange.get(pass) ?? 0) + 1);
          }
          const unoccluded = all.map((level, i) => (visible[Math.floor(i / channels)] ? level : 0));
          for (const [i, data] of [all, unoccluded].entries())
            await write(`${folders[i]}/${sample}_10.png`, await encodePng({ width, height, channels, data }));
        }
      }
    },
    async finish() {
      for (const { pass, range } of PASSES) {
        if (beyondRange.has(pass))
          warn(
            `${beyondRange.get(pass)} pixels have a ${pass} outside KITTI's range of ${range}, and are marked invalid.`,
          );
      }
    },
  };
}

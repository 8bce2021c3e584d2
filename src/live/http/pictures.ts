import { LOOKS } from '../../dataset/report/looks.js';
import { colorMapUrl, type Scale, scaleOf } from '../../dataset/report/previews.js';
import { cssGradient } from '../../image/color-map.js';
import { type StoredImage, toEightBits } from '../../image/image.js';
import { encodePng, toSharp } from '../../image/image-file.js';
import type { FootageFeed } from '../cameras/footage-feed.js';
import { checkPasses } from '../cameras/footage-feed.js';
import { type PixelFormat, parseFormat } from '../cameras/properties.js';
import type { Footage } from '../footage/footage.js';
import type { Legend, ViewPass } from './view-types.js';

const JPEG_QUALITY = 90;
/** The viewer shows their visibility as one more component. */
const WITH_VISIBILITY = ['flow', 'track', 'match', 'disparity'];
const ON_FIRST_FRAME = ['track', 'displacement', 'strain'];

export function shownPasses({ passes, units, cameras }: Footage): ViewPass[] {
  return passes
    .filter((name) => name in LOOKS && (name !== 'match' || cameras.length > 1))
    .map((name) => {
      const { components, unit = '' } = LOOKS[name];
      const shown = WITH_VISIBILITY.includes(name) ? [...(components ?? ['value']), 'visible'] : (components ?? []);
      return { name, components: shown, unit: unit.replace('length', units) };
    });
}

export async function encodeJpeg(image: StoredImage, format: PixelFormat): Promise<Buffer> {
  const shown = await toSharp(toEightBits(image, parseFormat(format).bits));
  return shown.jpeg({ quality: JPEG_QUALITY, optimiseCoding: false }).toBuffer();
}

export interface Picture {
  png: Buffer;
  legend: Legend;
}

export async function imagePicture(feed: FootageFeed, camera: number, frame: number, label = ''): Promise<Picture> {
  const { bits } = parseFormat(feed.properties[camera].format);
  return { png: await encodePng(toEightBits(await feed.image(camera, frame), bits), 1), legend: { label } };
}

/** One component of a pass as a colour map, or the image where the frame has none. `match` is into the next camera. */
export async function passPicture(
  feed: FootageFeed,
  camera: number,
  frame: number,
  { name, components, unit }: ViewPass,
  component: number,
): Promise<Picture> {
  const { footage } = feed;
  const stem = name === 'match' ? `match-${footage.cameras[(camera + 1) % footage.cameras.length].name}` : name;
  const isMask = components[component] === 'visible';
  const array = (await footage.truth(camera, frame, checkPasses([name])))[isMask ? `${stem}-visible` : stem];
  const label = [stem, components[component]].filter(Boolean).join(' ');
  const [height, width, count = 1] = array?.shape ?? [];
  const index = isMask ? 0 : component;
  if (!array || index >= count) return imagePicture(feed, camera, frame, `no ${label} in this frame`);
  const sample = { width, height, components: count, values: new Float32Array(array.data) };
  const kind = isMask ? 'mask' : array.data instanceof Int32Array && 'labels';
  const scale: Scale = kind ? { kind } : scaleOf([sample], index, LOOKS[name].signed ?? false);
  const legend: Legend = {
    label: `${label}${unit && !isMask ? ` (${unit})` : ''}${ON_FIRST_FRAME.includes(name) ? ", on frame 0's pixels" : ''}`,
  };
  if ('low' in scale && !Number.isNaN(scale.low))
    legend.scale = { low: scale.low, high: scale.high, gradient: cssGradient(scale.kind) };
  const url = await colorMapUrl(sample, index, scale);
  return { png: Buffer.from(url.slice(url.indexOf(',') + 1), 'base64'), legend };
}

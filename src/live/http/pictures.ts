import { colorMapUrl, type Scale, scaleOf } from '../../dataset/report/previews.js';
import { cssGradient } from '../../image/color-map.js';
import type { StoredImage } from '../../image/image.js';
import { encodePng, toSharp } from '../../image/image-file.js';
import { toEightBits } from '../cameras/adjust-image.js';
import type { FootageFeed } from '../cameras/footage-feed.js';
import { checkPasses } from '../cameras/footage-feed.js';
import { type PixelFormat, parseFormat } from '../cameras/properties.js';
import type { Footage } from '../footage/footage.js';
import type { Legend, ViewPass } from './view-types.js';

const JPEG_QUALITY = 90;
const XYZ = ['x', 'y', 'z'];
const LANDING = ['x', 'y', 'visible'];

/** The passes that are images, each with its components and its unit. `length` is the scene's. */
const SHOWN: Record<string, [string[], string?]> = {
  depth: [[], 'length'],
  range: [[], 'length'],
  object: [[]],
  triangle: [[]],
  barycentric: [['u', 'v']],
  position: [XYZ, 'length'],
  normal: [XYZ],
  uv: [['u', 'v']],
  element: [[]],
  natural: [['ξ', 'η', 'ζ']],
  flow: [LANDING, 'px'],
  track: [LANDING, 'px'],
  displacement: [XYZ, 'length'],
  strain: [['Exx', 'Eyy', 'Exy']],
  match: [LANDING, 'px'],
  disparity: [['value', 'visible'], 'px'],
};
const SIGNED = ['normal', 'flow', 'track', 'displacement', 'strain'];
const ON_FIRST_FRAME = ['track', 'displacement', 'strain'];

export function shownPasses({ passes, units, cameras }: Footage): ViewPass[] {
  return passes
    .filter((name) => name in SHOWN && (name !== 'match' || cameras.length > 1))
    .map((name) => ({ name, components: SHOWN[name][0], unit: SHOWN[name][1]?.replace('length', units) ?? '' }));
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
  const scale: Scale = kind ? { kind } : scaleOf([sample], index, SIGNED.includes(name));
  const legend: Legend = {
    label: `${label}${unit && !isMask ? ` (${unit})` : ''}${ON_FIRST_FRAME.includes(name) ? ", on frame 0's pixels" : ''}`,
  };
  if ('low' in scale && !Number.isNaN(scale.low))
    legend.scale = { low: scale.low, high: scale.high, gradient: cssGradient(scale.kind) };
  const url = await colorMapUrl(sample, index, scale);
  return { png: Buffer.from(url.slice(url.indexOf(',') + 1), 'base64'), legend };
}

import { LOOKS, ON_FIRST_FRAME } from '../../dataset/report/looks.js';
import { colorMapUrl, type Scale, scaleOf } from '../../dataset/report/previews.js';
import { paintUntrusted } from '../../dataset/report/trust-picture.js';
import { cssGradient } from '../../image/color-map.js';
import { type StoredImage, toEightBits } from '../../image/image.js';
import { encodePng, toSharp } from '../../image/image-file.js';
import type { Camcorders } from '../cameras/camcorders.js';
import type { FootageFeed } from '../cameras/footage-feed.js';
import { checkPasses } from '../cameras/footage-feed.js';
import { type PixelFormat, parseFormat } from '../cameras/properties.js';
import type { Footage } from '../footage/footage.js';
import type { Legend, ViewPass } from './view-types.js';

const JPEG_QUALITY = 90;
/** The viewer shows their visibility as one more component. */
const WITH_VISIBILITY = ['flow', 'track', 'match', 'disparity'];

export function shownPasses(footage: Footage): ViewPass[] {
  const { passes, units, cameras, hasSolids } = footage;
  const plain = [
    ...(cameras.some((_, camera) => footage.hasCamcorder(camera)) ? ['camcorded'] : []),
    ...passes.filter((name) => name === 'trusted'),
  ];
  const mapped = passes
    .filter((name) => name in LOOKS && name !== 'trusted' && (name !== 'match' || cameras.length > 1))
    .map((name) => {
      const { components, unit = '' } = LOOKS[name];
      const shown = WITH_VISIBILITY.includes(name) ? [...(components ?? ['value']), 'visible'] : (components ?? []);
      const count = name === 'natural' && !hasSolids ? 2 : undefined;
      return { name, components: shown.slice(0, count), unit: unit.replace('length', units) };
    });
  return [...plain.map((name) => ({ name, components: [], unit: '' })), ...mapped];
}

export async function encodeJpeg(image: StoredImage, format: PixelFormat): Promise<Buffer> {
  const shown = await toSharp(toEightBits(image, parseFormat(format).bits));
  return shown.jpeg({ quality: JPEG_QUALITY, optimiseCoding: false }).toBuffer();
}

interface Picture {
  png: Buffer;
  legend: Legend;
}

interface Sources {
  feed: FootageFeed;
  camcorders: Camcorders;
}

async function eightBitImage(feed: FootageFeed, camera: number, frame: number): Promise<StoredImage> {
  const { bits } = parseFormat(feed.properties[camera].format);
  return toEightBits(await feed.image(camera, frame), bits);
}

async function imagePicture(feed: FootageFeed, camera: number, frame: number, label = ''): Promise<Picture> {
  return { png: await encodePng(await eightBitImage(feed, camera, frame), 1), legend: { label } };
}

async function camcordedPicture({ feed, camcorders }: Sources, camera: number, frame: number): Promise<Picture> {
  const { footage } = feed;
  if (!footage.hasCamcorder(camera)) return imagePicture(feed, camera, frame, 'no camcorder');
  const { index, image } = await camcorders.during(camera, frame);
  const png = await encodePng(toEightBits(image, footage.cameras[camera].sensor.bits), 1);
  return { png, legend: { label: `camcorded frame ${index} · ${image.width} × ${image.height}` } };
}

async function trustPicture(feed: FootageFeed, camera: number, frame: number): Promise<Picture> {
  const { footage } = feed;
  const [shown, { trusted }] = await Promise.all([
    eightBitImage(feed, camera, frame),
    footage.truth(camera, frame, ['trusted']),
  ]);
  const { image, count } = paintUntrusted(shown, trusted.data);
  const label = count ? 'untrusted pixels in red' : 'every pixel is trusted';
  return { png: await encodePng(image, 1), legend: { label } };
}

/** One component of a pass as a colour map, or the image where the frame has none. `match` is into the next camera. */
async function passPicture(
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

/** A camera's picture of one of `shownPasses`, or else its image. */
export async function pictureOf(
  sources: Sources,
  camera: number,
  frame: number,
  pass: ViewPass | undefined,
  component: number,
): Promise<Picture> {
  const { feed } = sources;
  const { footage } = feed;
  let picture: Picture;
  if (!pass) picture = await imagePicture(feed, camera, frame);
  else if (pass.name === 'camcorded') picture = await camcordedPicture(sources, camera, frame);
  else if (pass.name === 'trusted') picture = await trustPicture(feed, camera, frame);
  else picture = await passPicture(feed, camera, frame, pass, component);
  if (footage.check && footage.check.untrusted !== 0) {
    const { trusted } = await footage.truth(camera, frame, ['trusted']);
    picture.legend.untrusted = 0;
    for (const isTrusted of trusted.data) if (!isTrusted) picture.legend.untrusted++;
  }
  return picture;
}

import { fullScaleOf, type StoredImage } from './image.js';

export type Rgb = readonly [number, number, number];

/** An 8-bit colour copy to draw on. Deep images are stretched, since cameras often use only their low 10 or 12 bits. */
export function drawingCopy(image: StoredImage): StoredImage {
  const { width, height, channels, data: samples } = image;
  if (channels === 3 && samples instanceof Uint8Array) return { ...image, data: new Uint8Array(samples) };
  const data = new Uint8Array(3 * width * height);
  let brightest = 255;
  if (fullScaleOf(image) > 255) {
    for (let at = 0; at < samples.length; at += channels) brightest = Math.max(brightest, samples[at]);
  }
  const shades = new Uint8Array(65_536).map((_, value) => Math.min((255 * value) / brightest, 255));
  const stride = channels < 3 ? 0 : 1;
  for (let i = 0; i < width * height; i++) {
    for (let c = 0; c < 3; c++) data[3 * i + c] = shades[samples[i * channels + c * stride]];
  }
  return { width, height, channels: 3, data };
}

/** Paints a smooth-edged disc on an 8-bit colour image. */
export function drawDisc({ width, height, data }: StoredImage, x: number, y: number, radius: number, color: Rgb): void {
  const reach = radius + 0.5;
  for (let row = Math.max(Math.ceil(y - reach), 0); row <= Math.min(y + reach, height - 1); row++) {
    for (let column = Math.max(Math.ceil(x - reach), 0); column <= Math.min(x + reach, width - 1); column++) {
      const cover = Math.min(reach - Math.sqrt((column - x) ** 2 + (row - y) ** 2), 1);
      const at = 3 * (row * width + column);
      for (let c = 0; cover > 0 && c < 3; c++) data[at + c] += Math.round(cover * (color[c] - data[at + c]));
    }
  }
}

export function drawLine(image: StoredImage, [x1, y1, x2, y2]: Iterable<number>, thickness: number, color: Rgb): void {
  const steps = Math.ceil((2 * Math.hypot(x2 - x1, y2 - y1)) / thickness);
  for (let i = 0; i < steps; i++)
    drawDisc(image, x1 + ((x2 - x1) * i) / steps, y1 + ((y2 - y1) * i) / steps, thickness / 2, color);
}

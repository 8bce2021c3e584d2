import type { ImageFile, StoredImage } from './image.js';

/** What viewers do for each EXIF orientation from 2 on. */
const TURNS = [
  'mirrored',
  'turned by 180°',
  'mirrored top to bottom',
  'mirrored and turned',
  'turned 90° clockwise',
  'mirrored and turned',
  'turned 90° anticlockwise',
];

/** For work in which the stored pixels count. */
export const orientationWarning = ({ orientation }: ImageFile): string | undefined =>
  orientation === undefined
    ? undefined
    : `viewers show it ${TURNS[orientation - 2]} (orientation tag ${orientation}), but its pixels are used as they are stored.`;

/** The image as viewers show it. */
export function upright({ width, height, channels, data, orientation = 1 }: ImageFile): StoredImage {
  if (orientation === 1) return { width, height, channels, data };
  const [flipsX, flipsY] = [[2, 3, 7, 8].includes(orientation), [3, 4, 6, 7].includes(orientation)];
  const [stepX, stepY] = [(flipsX ? -1 : 1) * channels, (flipsY ? -width : width) * channels];
  const start = ((flipsY ? height - 1 : 0) * width + (flipsX ? width - 1 : 0)) * channels;
  const [columns, rows, across, down] = orientation > 4 ? [height, width, stepY, stepX] : [width, height, stepX, stepY];
  const turned = data instanceof Uint16Array ? new Uint16Array(data.length) : new Uint8Array(data.length);
  for (let y = 0, out = 0; y < rows; y++) {
    for (let x = 0, at = start + y * down; x < columns; x++, at += across)
      for (let c = 0; c < channels; c++) turned[out++] = data[at + c];
  }
  return { width: columns, height: rows, channels, data: turned };
}

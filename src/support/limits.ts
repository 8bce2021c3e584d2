import { InputError } from './errors.js';

/** Sizes past which input is refused, before anything is allocated for it. */
export const LIMITS = {
  imageSide: 32_768,
  imagePixels: 256_000_000,
  triangles: 50_000_000,
  frames: 1_000_000,
  documentBytes: 64 * 1024 * 1024,
  documentDepth: 64,
  /** In all that the aliases of a YAML file stand for. */
  aliasedValues: 2_000_000,
  /** In one array of a results file. As float64 they fill 2 GB. */
  arrayValues: 2 ** 28,
} as const;

/** Deflate and LZ4 shrink nothing by more than this, so a larger claim is false. */
export const LARGEST_RATIO = 1100;

export const formatCount = (count: number): string => count.toLocaleString('en-US');

export const tooDeep = (place: string): InputError =>
  new InputError(`${place}: nesting is past the limit of ${LIMITS.documentDepth} levels. Flatten the file.`);

export function checkArrayLength(count: number): void {
  if (count > LIMITS.arrayValues) {
    throw new InputError(
      `${formatCount(count)} values is past the limit of 268 million (2 GB as float64) that are read at once. Use a coarser mesh.`,
    );
  }
}

export function checkImageSize(width: number, height: number): void {
  if (!Number.isInteger(width) || !Number.isInteger(height) || width < 1 || height < 1) {
    throw new InputError(`an image size must be two whole numbers of 1 or more, not ${width} x ${height}.`);
  }
  if (Math.max(width, height) > LIMITS.imageSide || width * height > LIMITS.imagePixels) {
    throw new InputError(
      `${width} x ${height} pixels is past the limit of ${formatCount(LIMITS.imageSide)} pixels a side and ` +
        `${LIMITS.imagePixels / 1e6} megapixels. Use a smaller size.`,
    );
  }
}

export function checkTriangleCount(count: number): void {
  if (count > LIMITS.triangles) {
    throw new InputError(
      `${formatCount(count)} triangles is past the limit of ${LIMITS.triangles / 1e6} million. Use a coarser mesh.`,
    );
  }
}

export function checkFrameCount(count: number): void {
  if (count > LIMITS.frames) {
    throw new InputError(
      `${formatCount(count)} frames is past the limit of ${LIMITS.frames / 1e6} million. Split the work into several runs.`,
    );
  }
}

import { InputError, within } from '../../support/errors.js';
import { checkImageSize } from '../../support/limits.js';
import type { Size } from '../engine/pass.js';
import type { StageSettings } from '../scenario.js';
import type { Transformation } from '../transformation-file.js';

/** A rectangle of whole pixels, which may reach beyond the image that it is in. */
export interface Placement extends Size {
  left: number;
  top: number;
}

export interface Layout {
  source: Size;
  display: Size;
  camera: Size;
  /** Where the source's picture lies on the display. */
  picture: Placement;
}

type Spatial = StageSettings<'spatialDistortion'>;

export const sizeFromPair = ([width, height]: readonly number[]): Size => ({ width, height });

export const isSameSize = (a: Size, b: Size): boolean => a.width === b.width && a.height === b.height;

export const filling = ({ width, height }: Size): Placement => ({ left: 0, top: 0, width, height });

const scaled = ({ width, height }: Size, factor: number): Size => ({
  width: Math.max(1, Math.round(width * factor)),
  height: Math.max(1, Math.round(height * factor)),
});

/** A side that is left open follows the calibrated shape. With both open, it is the least of that shape to hold `base`. */
function resolveSize(asked: Spatial['cameraResolution'], source: Size, base: Size, calibrated?: Size): Size {
  const [width, height] = (['width', 'height'] as const).map((side) => {
    const value = asked[side];
    if (value !== 'calib') return value === 'source' ? source[side] : value;
    if (!calibrated) throw new InputError(`${side}="calib" needs a <TransformationFile>. Add one, or give a number.`);
    return calibrated[side];
  });
  const shape = calibrated ?? base;
  const holdsBase = Math.max(base.width / shape.width, base.height / shape.height);
  const size =
    width && height ? { width, height } : scaled(shape, width / shape.width || height / shape.height || holdsBase);
  checkImageSize(size.width, size.height);
  return size;
}

function place(source: Size, display: Size, mode: Spatial['displayResolution']['aspectRatioMode']): Placement {
  if (mode === 'Resize') return filling(display);
  const choose = mode === 'Crop' ? Math.max : Math.min;
  const size = scaled(source, choose(display.width / source.width, display.height / source.height));
  return {
    ...size,
    left: Math.trunc((display.width - size.width) / 2),
    top: Math.trunc((display.height - size.height) / 2),
  };
}

export function planLayout({ width, height }: Size, spatial?: Spatial, transformation?: Transformation): Layout {
  const source = { width, height };
  if (!spatial) return { source, display: source, camera: source, picture: filling(source) };
  const { displayResolution, cameraResolution } = spatial;
  const display = within('<DisplayResolution>', () =>
    resolveSize(displayResolution, source, source, transformation && sizeFromPair(transformation.display)),
  );
  const camera = within('<CameraResolution>', () =>
    resolveSize(cameraResolution, source, display, transformation && sizeFromPair(transformation.camera)),
  );
  return { source, display, camera, picture: place(source, display, displayResolution.aspectRatioMode) };
}

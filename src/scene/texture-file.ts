import { type FloatImage, fullScaleOf, hasTransparency, type ImageFile } from '../image/image.js';
import { orientationWarning } from '../image/orientation.js';
import { InputError } from '../support/errors.js';

/** Cameras put up to this many bits into a 16-bit file without shifting them. */
const MOST_CAMERA_BITS = 14;

/** What a texture's file holds beside its colours. It is found once for each file. */
export interface TextureFile {
  image: ImageFile;
  /** The highest value of any colour. */
  brightest: number;
  isTransparent: boolean;
}

export function surveyTexture(image: ImageFile): TextureFile {
  const { channels, data } = image;
  let brightest = 0;
  for (let c = 0; c < (channels < 3 ? 1 : 3); c++)
    for (let i = c; i < data.length; i += channels) if (data[i] > brightest) brightest = data[i];
  return { image, brightest, isTransparent: hasTransparency(image) };
}

/** The stored value of white, by the scene's `bits` or else by the file. */
export function whiteOf({ image, brightest }: TextureFile, bits: number | undefined): number {
  if (bits === undefined) return image.fullScale ?? fullScaleOf(image);
  const white = 2 ** bits - 1;
  if (white > fullScaleOf(image)) throw new InputError(`bits is ${bits}, but the file has only 8. Remove bits.`);
  if (brightest <= white) return white;
  throw new InputError(
    `bits is ${bits}, so white is ${white}, but the file holds values up to ${brightest}. Raise bits, or remove it if the values were shifted to fill 16 bits.`,
  );
}

/** Whether more of a mask lies between solid and absent than its soft edges would explain. */
export const isMostlyTranslucent = ({ data }: FloatImage): boolean =>
  data.reduce((count, value) => count + +(value > 0.1 && value < 0.9), 0) > 0.2 * data.length;

/** How a texture is used, as far as its warnings depend on it. */
export interface TextureReading {
  /** Whether a scene's `material` names it, and not a mesh file. */
  isScenes: boolean;
  isSrgb: boolean;
  bits?: number;
}

/** Where the texture will not look as it does in a viewer, or as its camera meant it. */
export function textureWarnings(file: TextureFile, { isScenes, isSrgb, bits }: TextureReading): string[] {
  const { image, brightest } = file;
  const warnings: string[] = [];
  const turn = orientationWarning(image);
  if (turn) warnings.push(`${turn} To use it as shown, run "magick IN -auto-orient OUT.png".`);
  if (bits === undefined && whiteOf(file, bits) === 65_535 && brightest > 0 && brightest < 2 ** MOST_CAMERA_BITS) {
    const guess = Math.max(8, 2 * Math.ceil(Math.log2(brightest + 1) / 2));
    const mend = isScenes
      ? `add "bits: ${guess}" to the material; if it is meant to be dark, "bits: 16"`
      : `give the object a material with this texture and "bits: ${guess}"`;
    warnings.push(
      `it uses only ${Number(((100 * brightest) / 65_535).toPrecision(2))} % of its 16-bit range (values up to ${brightest}), so it is dark. If it holds ${guess} bits, ${mend}.`,
    );
  }
  if (image.profile && isSrgb) {
    const linear = isScenes ? ', or give "encoding: linear" if its values are linear' : '';
    warnings.push(
      `its ${image.profile} is not applied, and its values are taken as sRGB. Convert it to sRGB${linear}.`,
    );
  }
  if (isScenes && file.isTransparent)
    warnings.push('its alpha is not applied, so the surface is solid. For holes, use a glTF mask or map_d in an OBJ.');
  return warnings;
}

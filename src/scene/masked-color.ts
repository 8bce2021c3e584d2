import { createFloatImage, type FloatImage } from '../image/image.js';
import { TextureSampler } from '../image/texture.js';
import type { TextureUse } from './body.js';

function resampled({ texture }: TextureUse, width: number, height: number): FloatImage {
  const [source] = texture.levels;
  if (source.width === width && source.height === height) return source;
  const [sampler, image] = [new TextureSampler(texture), createFloatImage(width, height, source.channels)];
  for (let i = 0; i < width * height; i++) {
    sampler.at[0] = ((i % width) + 0.5) / width;
    sampler.at[1] = (Math.floor(i / width) + 0.5) / height;
    sampler.samplePoint();
    for (let c = 0; c < source.channels; c++) image.data[i * source.channels + c] = sampler.color[c];
  }
  return image;
}

/** A colour map and a mask on the same texels, as glTF needs them. An OBJ's may differ in size, or lack the colour. */
export function maskedColor(color: TextureUse | undefined, mask: TextureUse): { map: TextureUse; alpha: FloatImage } {
  const images = [mask, color ?? mask].map(({ texture }) => texture.levels[0]);
  const [width, height] = (['width', 'height'] as const).map((side) => Math.max(...images.map((image) => image[side])));
  const image = color ? resampled(color, width, height) : createFloatImage(width, height, 1);
  if (!color) image.data.fill(1);
  const { texture, transform } = color ?? mask;
  return { map: { texture: { ...texture, levels: [image] }, transform }, alpha: resampled(mask, width, height) };
}

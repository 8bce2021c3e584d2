import type {
  Document,
  GLTF,
  Material as GltfMaterial,
  Texture as GltfTexture,
  TextureInfo,
} from '@gltf-transform/core';
import {
  KHRMaterialsEmissiveStrength,
  KHRMaterialsSpecular,
  KHRMaterialsUnlit,
  KHRTextureTransform,
} from '@gltf-transform/extensions';
import { srgbFromLinear } from '../../image/color.js';
import type { FloatImage, StoredImage } from '../../image/image.js';
import { encodePng } from '../../image/image-file.js';
import type { Wrap } from '../../image/texture.js';
import { scaled, type Vec3 } from '../../math/vector.js';
import { bakeSpeckle } from '../../mesh/speckle-atlas.js';
import type { SpeckleField } from '../../mesh/speckle-field.js';
import type { CornerAttribute } from '../../mesh/triangle-mesh.js';
import type { Body, Material, TextureUse } from '../../scene/body.js';
import { maskedColor } from '../../scene/masked-color.js';
import type { Sighting } from '../../scene/survey.js';
import type { Warn } from '../../support/errors.js';

const WRAPS: Record<Wrap, GLTF.TextureWrapMode> = { clamp: 33071, mirror: 33648, repeat: 10497 };
const [NEAREST, LINEAR] = [9728, 9729] as const;
const TEXELS_PER_PIXEL = 3;

/** A body's materials, and the texture coordinates that they read. */
export interface Dressing {
  materials: GltfMaterial[];
  uvs?: CornerAttribute;
}

/** With 8 bits if they hold every value, else with 16. */
function storedImage({ width, height, channels, data }: FloatImage, isColor: boolean, alpha?: FloatImage): StoredImage {
  const count = channels + (alpha ? 1 : 0);
  const wide = new Uint16Array(width * height * count);
  for (let i = 0; i < wide.length; i++) {
    const [texel, channel] = [Math.floor(i / count), i % count];
    const value = alpha && channel === channels ? alpha.data[texel] : data[texel * channels + channel];
    wide[i] = Math.round(65535 * Math.min(isColor && channel < channels ? srgbFromLinear(value) : value, 1));
  }
  const isNarrow = wide.every((value) => value % 257 === 0);
  return { width, height, channels: count, data: isNarrow ? Uint8Array.from(wide, (value) => value / 257) : wide };
}

/** A baked speckle with its own dark and light values, as 16-bit sRGB. */
function shadeAtlas(image: StoredImage, { dotValue, groundValue }: SpeckleField): StoredImage {
  const table = Uint16Array.from({ length: 256 }, (_, i) =>
    Math.round(65535 * srgbFromLinear(dotValue + ((groundValue - dotValue) * i) / 255)),
  );
  const data = new Uint16Array(image.data.length);
  for (let i = 0; i < data.length; i++) data[i] = table[image.data[i]];
  return { ...image, data };
}

/** Writes materials, and each of their images once. */
export class MaterialWriter {
  private readonly textures: { image: FloatImage; isColor: boolean; alpha?: FloatImage; texture: GltfTexture }[] = [];

  constructor(private readonly document: Document) {}

  async dress(body: Body, sightings: (Sighting | undefined)[], warn: Warn): Promise<Dressing> {
    const materials: GltfMaterial[] = [];
    for (const material of body.materials) materials.push(await this.convert(body.name, material, warn));
    const { speckle, base } = body.materials[0];
    if (!speckle) return { materials, uvs: body.mesh.uvs };
    if (base.map) warn('glTF has one base texture, so the speckle is written and the texture under it is left out.');
    const pixel = Math.min(...sightings.map((sighting) => sighting?.unitsPerPixel ?? Infinity));
    const wantedTexel = Math.min(speckle.diameter / 8, pixel / TEXELS_PER_PIXEL);
    const atlas = bakeSpeckle(body.mesh, body.patches, speckle, wantedTexel);
    if (atlas.texel > 2 * wantedTexel) warn("the size limit of its speckle's texture blurs the dots.");
    materials[0].setBaseColorTexture(await this.embed(shadeAtlas(atlas.image, speckle)));
    materials[0].getBaseColorTextureInfo()?.setWrapS(WRAPS.clamp).setWrapT(WRAPS.clamp);
    return { materials, uvs: atlas.uvs };
  }

  private async convert(
    name: string,
    { base, unlit, emission, mask, finish, speckle }: Material,
    warn: Warn,
  ): Promise<GltfMaterial> {
    const { document } = this;
    if (base.color.some((value) => value > 1)) warn('glTF has no colour above 1, so its own is cut off there.');
    const out = document
      .createMaterial(name)
      .setDoubleSided(true)
      .setBaseColorFactor([...(base.color.map((value) => Math.min(value, 1)) as Vec3), mask?.alpha ?? 1])
      .setMetallicFactor(finish?.metallic ?? 0)
      .setRoughnessFactor(finish?.roughness ?? 1);
    if (mask) out.setAlphaMode('MASK').setAlphaCutoff(mask.cutoff);
    const { map, alpha } = mask?.map ? maskedColor(base.map, mask.map) : { map: base.map, alpha: undefined };
    if (map && mask?.map && String(map.transform) !== String(mask.map.transform))
      warn("glTF keeps a mask in its colour's texture, so the mask's own scale and offset are lost.");
    if (map && !speckle) {
      out.setBaseColorTexture(await this.textureOf(map, true, alpha));
      this.sample(out.getBaseColorTextureInfo(), map);
    }
    if (unlit)
      return out.setExtension('KHR_materials_unlit', document.createExtension(KHRMaterialsUnlit).createUnlit());
    const specular = document.createExtension(KHRMaterialsSpecular).createSpecular();
    out.setExtension('KHR_materials_specular', specular.setSpecularFactor(finish?.specular ?? 0));
    if (emission) {
      const strength = Math.max(...emission.color, 1);
      out.setEmissiveFactor(scaled(emission.color, 1 / strength));
      if (strength > 1) {
        const extension = document.createExtension(KHRMaterialsEmissiveStrength).createEmissiveStrength();
        out.setExtension('KHR_materials_emissive_strength', extension.setEmissiveStrength(strength));
      }
    }
    const maps = [
      ['Emissive', emission?.map],
      ['MetallicRoughness', finish?.maps.metallicRoughness],
      ['Normal', finish?.maps.normal],
      ['Occlusion', finish?.maps.occlusion],
    ] as const;
    for (const [slot, use] of maps) {
      if (!use) continue;
      out[`set${slot}Texture`](await this.textureOf(use, slot === 'Emissive'));
      this.sample(out[`get${slot}TextureInfo`](), use);
    }
    return out.setNormalScale(finish?.normalScale ?? 1).setOcclusionStrength(finish?.occlusionStrength ?? 1);
  }

  private async embed(image: StoredImage): Promise<GltfTexture> {
    return this.document
      .createTexture()
      .setMimeType('image/png')
      .setImage(await encodePng(image, 6));
  }

  private async textureOf(use: TextureUse, isColor: boolean, alpha?: FloatImage): Promise<GltfTexture> {
    const [image] = use.texture.levels;
    const known = this.textures.find(
      (each) => each.image === image && each.isColor === isColor && each.alpha === alpha,
    );
    const texture = known?.texture ?? (await this.embed(storedImage(image, isColor, alpha)));
    if (!known) this.textures.push({ image, isColor, alpha, texture });
    return texture;
  }

  private sample(info: TextureInfo | null, { texture, transform }: TextureUse): void {
    info
      ?.setWrapS(WRAPS[texture.wrapS])
      .setWrapT(WRAPS[texture.wrapT])
      .setMagFilter(texture.nearest ? NEAREST : LINEAR);
    if (String(transform) === '1,0,0,0,1,0') return;
    const [a, b, c, d, e, f] = transform;
    const angle = Math.atan2(-d, a);
    const parts = this.document.createExtension(KHRTextureTransform).createTransform();
    parts
      .setOffset([c, f])
      .setRotation(angle)
      .setScale([Math.hypot(a, d), b * Math.sin(angle) + e * Math.cos(angle)]);
    info?.setExtension('KHR_texture_transform', parts);
  }
}

import type { Material, Texture, TextureInfo } from '@gltf-transform/core';
import type {
  EmissiveStrength,
  PBRSpecularGlossiness,
  Specular,
  Transform,
  Transmission,
} from '@gltf-transform/extensions';
import { decodeImage } from '../../image/image-file.js';
import type { Wrap } from '../../image/texture.js';
import { scaled } from '../../math/vector.js';
import { type Warn, within } from '../../support/errors.js';
import type { Finish, ImageSource, ImportedMaterial, ImportedTexture } from '../mesh/imported.js';

const WRAPS: Record<number, Wrap> = { 33071: 'clamp', 33648: 'mirror', 10497: 'repeat' };
const NEAREST = 9728;

const transformOf = (info: TextureInfo): Transform | null => info.getExtension<Transform>('KHR_texture_transform');
const uvSetOf = (info: TextureInfo): number => transformOf(info)?.getTexCoord() ?? info.getTexCoord();

/** Turns a glTF file's materials into ours, each once. */
export class GltfMaterials {
  private readonly images = new Map<Texture, ImageSource>();
  private readonly converted = new Map<Material | null, { material: ImportedMaterial; uvSet: number }>();

  constructor(
    private readonly path: string,
    private readonly warn: Warn,
  ) {}

  /** The material, and which `TEXCOORD_n` its textures use. */
  get(source: Material | null): { material: ImportedMaterial; uvSet: number } {
    let result = this.converted.get(source);
    if (!result) {
      result = source ? this.convert(source) : { material: { color: [1, 1, 1], unlit: false }, uvSet: 0 };
      this.converted.set(source, result);
    }
    return result;
  }

  private convert(source: Material): { material: ImportedMaterial; uvSet: number } {
    const glossy = source.getExtension<PBRSpecularGlossiness>('KHR_materials_pbrSpecularGlossiness');
    const [red, green, blue, alpha] = glossy?.getDiffuseFactor() ?? source.getBaseColorFactor();
    const baseInfo = glossy ? glossy.getDiffuseTextureInfo() : source.getBaseColorTextureInfo();
    const material: ImportedMaterial = {
      color: [red, green, blue],
      unlit: source.getExtension('KHR_materials_unlit') !== null,
      texture: this.texture(glossy ? glossy.getDiffuseTexture() : source.getBaseColorTexture(), baseInfo),
    };
    const emissiveInfo = source.getEmissiveTextureInfo();
    const firstInfo =
      baseInfo ??
      emissiveInfo ??
      source.getMetallicRoughnessTextureInfo() ??
      source.getNormalTextureInfo() ??
      source.getOcclusionTextureInfo();
    const uvSet = firstInfo ? uvSetOf(firstInfo) : 0;
    const strength =
      source.getExtension<EmissiveStrength>('KHR_materials_emissive_strength')?.getEmissiveStrength() ?? 1;
    const emission = scaled(source.getEmissiveFactor(), strength);
    if (!material.unlit && emission.some(Boolean)) {
      if (emissiveInfo && uvSetOf(emissiveInfo) !== uvSet) {
        this.warn(
          `material "${source.getName()}" has its emission on a second set of texture coordinates, so it is left out.`,
        );
      } else {
        material.emission = { color: emission, texture: this.texture(source.getEmissiveTexture(), emissiveInfo) };
      }
    }
    if (!material.unlit && !glossy) material.finish = this.finish(source, uvSet);
    if (source.getAlphaMode() === 'MASK') material.mask = { alpha, cutoff: source.getAlphaCutoff() };
    if (source.getAlphaMode() === 'BLEND') {
      this.warn(
        `material "${source.getName()}" is translucent. Truth needs one surface for each ray, so it is solid where alpha is 0.5 or more, and absent elsewhere.`,
      );
      material.mask = { alpha, cutoff: 0.5 };
    }
    if (source.getExtension<Transmission>('KHR_materials_transmission')?.getTransmissionFactor())
      this.warn(`material "${source.getName()}" is glass. Truth needs one surface for each ray, so it is opaque.`);
    return { material, uvSet };
  }

  private finish(source: Material, uvSet: number): Finish<ImportedTexture> | undefined {
    const map = (kind: string, texture: Texture | null, info: TextureInfo | null): ImportedTexture | undefined => {
      const found = this.texture(texture, info);
      if (!found || !info) return undefined;
      if (uvSetOf(info) === uvSet) return { ...found, encoding: 'linear' };
      this.warn(
        `material "${source.getName()}" has its ${kind} map on a second set of texture coordinates, so it is left out.`,
      );
      return undefined;
    };
    const finish = {
      metallic: source.getMetallicFactor(),
      roughness: source.getRoughnessFactor(),
      specular: source.getExtension<Specular>('KHR_materials_specular')?.getSpecularFactor() ?? 1,
      normalScale: source.getNormalScale(),
      occlusionStrength: source.getOcclusionStrength(),
      maps: {
        metallicRoughness: map(
          'metallic-roughness',
          source.getMetallicRoughnessTexture(),
          source.getMetallicRoughnessTextureInfo(),
        ),
        normal: map('normal', source.getNormalTexture(), source.getNormalTextureInfo()),
        occlusion: map('occlusion', source.getOcclusionTexture(), source.getOcclusionTextureInfo()),
      },
    };
    const isMatte = finish.metallic === 0 && finish.specular === 0 && !Object.values(finish.maps).some(Boolean);
    return isMatte ? undefined : finish;
  }

  private texture(texture: Texture | null, info: TextureInfo | null): ImportedTexture | undefined {
    if (!texture || !info) return undefined;
    const label = `image "${texture.getURI() || texture.getName()}"`;
    const image = this.images.get(texture) ?? {
      label,
      load: () =>
        within(`${this.path}: ${label}`, () => decodeImage(texture.getImage() ?? new Uint8Array(), texture.getURI())),
    };
    this.images.set(texture, image);
    const transform = transformOf(info);
    const [offsetS, offsetT] = transform?.getOffset() ?? [0, 0];
    const [scaleS, scaleT] = transform?.getScale() ?? [1, 1];
    const angle = transform?.getRotation() ?? 0;
    const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
    return {
      image,
      encoding: 'srgb',
      wrapS: WRAPS[info.getWrapS()] ?? 'repeat',
      wrapT: WRAPS[info.getWrapT()] ?? 'repeat',
      nearest: info.getMagFilter() === NEAREST,
      transform: [cos * scaleS, sin * scaleT, offsetS, -sin * scaleS, cos * scaleT, offsetT],
    };
  }
}

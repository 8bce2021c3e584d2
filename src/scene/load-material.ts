import { basename } from 'node:path';
import {
  convertFinish,
  type ImageSource,
  type ImportedMaterial,
  type ImportedMesh,
  type ImportedTexture,
  imageAt,
  NO_COORDINATES,
  plainTexture,
} from '../formats/mesh/imported.js';
import type { FloatImage } from '../image/image.js';
import { alphaChannel, buildLevels, greyChannel, linearColors } from '../image/texture.js';
import { Random } from '../math/random.js';
import { rotationFromEulerDegrees, transpose3 } from '../math/rotation.js';
import { dot, scaled, subtract, type Vec3, vec3At } from '../math/vector.js';
import { createSpeckle } from '../mesh/speckle.js';
import { applyAffine, boundsCentre, boundsOf, type TriangleMesh } from '../mesh/triangle-mesh.js';
import { within } from '../support/errors.js';
import type { FileCache } from '../support/file-cache.js';
import type { Body, Material, TextureUse } from './body.js';
import { type LoadContext, resolveInput } from './load-context.js';
import type { MaterialSpec } from './object-schema.js';
import { isMostlyTranslucent, surveyTexture, type TextureFile, textureWarnings, whiteOf } from './texture-file.js';

/** `opacity` is an image's alpha, or its grey if it is opaque. */
type Layer = 'srgb' | 'linear' | 'alpha' | 'opacity';

interface CachedImage extends TextureFile {
  layers: Map<string, FloatImage[] | undefined>;
}

/** Decodes each image once, however many materials use it. */
export class TextureCache {
  private readonly images = new Map<string | ImageSource, CachedImage>();

  constructor(private readonly files: FileCache) {}

  async open(source: ImageSource): Promise<CachedImage> {
    const key = source.path ?? source;
    const decode = async () => ({ ...surveyTexture(await source.load()), layers: new Map() });
    const image =
      this.images.get(key) ??
      (await (typeof key === 'string' ? this.files.get(`image ${key}`, decode, () => [key]) : decode()));
    this.images.set(key, image);
    return image;
  }
}

function buildLayer({ image, isTransparent }: TextureFile, layer: Layer, white: number): FloatImage[] | undefined {
  if (layer === 'srgb' || layer === 'linear') return buildLevels(linearColors(image, layer, white));
  // A mask is only read at points, so it needs no smaller levels.
  const mask = layer === 'alpha' || isTransparent ? alphaChannel(image, white) : greyChannel(image, white);
  return mask && [mask];
}

async function useTexture(
  source: ImportedTexture | undefined,
  context: LoadContext,
  { layer, spec }: { layer?: Layer; spec?: MaterialSpec } = {},
): Promise<TextureUse | undefined> {
  if (!source) return undefined;
  const { image, encoding, transform, ...sampling } = source;
  const file = await context.textures.open(image);
  const label = image.path ? basename(image.path) : image.label;
  const white = within(label ?? 'texture', () => whiteOf(file, spec?.bits));
  // glTF says that its images fill their range, and that their profiles do not count.
  const reading = image.path
    ? { isScenes: spec !== undefined, isSrgb: (layer ?? encoding) === 'srgb', bits: spec?.bits }
    : { isScenes: false, isSrgb: false, bits: 16 };
  if (label) for (const warning of textureWarnings(file, reading)) context.warn(`${label}: ${warning}`);
  if (image.path) context.files.add(image.path);
  const key = `${layer ?? encoding} ${white}`;
  if (!file.layers.has(key)) file.layers.set(key, buildLayer(file, layer ?? encoding, white));
  const levels = file.layers.get(key);
  if (layer === 'opacity' && levels && isMostlyTranslucent(levels[0]))
    context.warn(
      `${label}: it is translucent. Truth needs one surface for each ray, so that is solid where it is 0.5 or more, and absent elsewhere.`,
    );
  return levels && { texture: { levels, ...sampling }, transform };
}

async function convertMaterial(
  { color, unlit, texture, emission, mask, finish }: ImportedMaterial,
  context: LoadContext,
): Promise<Material> {
  return {
    base: { color, map: await useTexture(texture, context) },
    unlit,
    emission: emission && { color: emission.color, map: await useTexture(emission.texture, context) },
    mask: mask && {
      alpha: mask.alpha,
      cutoff: mask.cutoff,
      map: await useTexture(mask.texture ?? texture, context, { layer: mask.texture ? 'opacity' : 'alpha' }),
    },
    finish: await convertFinish(finish, (map) => useTexture(map, context)),
  };
}

/** Rest position to (u, v), for a texture on a plane of the given size, middle, and right and up directions. */
export function planarProjection(size: readonly number[], centre: Vec3, right: Vec3, up: Vec3): number[] {
  const [alongU, alongV] = [scaled(right, 1 / size[0]), scaled(up, -1 / size[1])];
  return [...alongU, 0.5 - dot(alongU, centre), ...alongV, 0.5 - dot(alongV, centre)];
}

/** Along the body's thinnest axis, just large enough to cover it with square texels. */
function fittedProjection(mesh: TriangleMesh, { width, height }: FloatImage): number[] {
  const bounds = boundsOf(mesh.positions);
  const extent = subtract(bounds.max, bounds.min);
  const thinnest = extent.lastIndexOf(Math.min(...extent));
  const [right, up] = [thinnest === 0 ? 1 : 0, thinnest === 2 ? 1 : 2];
  const texel = Math.max(extent[right] / width, extent[up] / height);
  const unit = (axis: number): Vec3 => [+(axis === 0), +(axis === 1), +(axis === 2)];
  return planarProjection([texel * width, texel * height], boundsCentre(bounds), unit(right), unit(up));
}

export function withProjectedUvs<T extends Pick<Body, 'mesh' | 'uvFromRest'>>(body: T, uvFromRest: number[]): T {
  const projected = applyAffine([...uvFromRest, 0, 0, 0, 0], body.mesh.positions);
  const uvs = { values: projected.filter((_, i) => i % 3 < 2), indices: body.mesh.triangles };
  return { ...body, uvFromRest, mesh: { ...body.mesh, uvs } };
}

type ImportedLook = Pick<ImportedMesh, 'materials' | 'materialOfTriangle' | 'materialWarnings'>;
type BareBody = Omit<Body, 'materials' | 'materialOfTriangle'>;

async function paintBody(bare: BareBody, spec: MaterialSpec, context: LoadContext): Promise<Body> {
  let body = { ...bare, mesh: { ...bare.mesh, colors: undefined } } as BareBody;
  const grey = spec.texture || spec.speckle ? 1 : 0.8;
  const material: Material = { base: { color: spec.color ?? [grey, grey, grey] }, unlit: spec.unlit };
  const { texture: written, speckle, project, repeat } = spec;
  if (written) {
    const map = await within('material.texture', () => {
      const source = {
        ...plainTexture(imageAt(resolveInput(context, written))),
        encoding: spec.encoding,
        nearest: spec.filter === 'nearest',
      };
      return useTexture({ ...source, transform: [repeat?.[0] ?? 1, 0, 0, 0, repeat?.[1] ?? 1, 0] }, context, {
        spec,
      }) as Promise<TextureUse>;
    });
    if (project) {
      const axes = transpose3(rotationFromEulerDegrees(project.rotation ?? [0, 0, 0]));
      body = withProjectedUvs(
        body,
        planarProjection(project.size, project.position ?? [0, 0, 0], vec3At(axes, 0), vec3At(axes, 1)),
      );
    } else if (
      !body.mesh.uvs ||
      body.mesh.uvs.indices.some((index) => Number.isNaN(body.mesh.uvs?.values[2 * index]))
    ) {
      body = withProjectedUvs(body, fittedProjection(body.mesh, map.texture.levels[0]));
    }
    // A picture that fits the surface once must not bleed in from its far side. A projected one is mirrored, to leave no seam.
    const runsOver = body.mesh.uvs?.values.some((value) => value < -1e-6 || value > 1 + 1e-6);
    const overflow = project ? 'mirror' : 'repeat';
    map.texture.wrapS = map.texture.wrapT = repeat ? 'repeat' : runsOver ? overflow : 'clamp';
    material.base.map = map;
  }
  if (speckle) {
    const random =
      speckle.seed === undefined ? new Random(context.seed, 'speckle', body.name) : new Random(speckle.seed, 'speckle');
    material.speckle = within('material.speckle', () => createSpeckle(body.mesh, speckle, random));
  }
  return { ...body, materials: [material] };
}

function lacksSomeUvs({ uvs }: TriangleMesh, { materials, materialOfTriangle }: ImportedLook): boolean {
  if (!uvs || !materials.some(({ texture }) => texture)) return false;
  return uvs.indices.some(
    (index, corner) =>
      Number.isNaN(uvs.values[2 * index]) && materials[materialOfTriangle?.[Math.floor(corner / 3)] ?? 0]?.texture,
  );
}

/** Gives a body the scene's material if there is one, else its file's own, else plain grey. */
export async function dressBody(
  body: BareBody,
  spec: MaterialSpec | undefined,
  imported: ImportedLook,
  context: LoadContext,
): Promise<Body> {
  if (spec) return paintBody(body, spec, context);
  for (const warning of imported.materialWarnings ?? []) context.warn(warning);
  if (lacksSomeUvs(body.mesh, imported))
    context.warn('some of its textured faces have no texture coordinates, so they are black. Unwrap them too.');
  const grey = body.mesh.colors ? 1 : 0.8;
  const materials: Material[] =
    imported.materials.length > 0 ? [] : [{ base: { color: [grey, grey, grey] }, unlit: false }];
  for (const material of imported.materials) {
    const { texture, mask, emission, finish } = material;
    if ((texture ?? mask?.texture ?? emission?.texture) && !body.mesh.uvs) context.warn(NO_COORDINATES);
    const bare = {
      ...material,
      texture: undefined,
      mask: mask && { ...mask, texture: undefined },
      emission: emission?.texture ? undefined : emission,
      finish: finish && { ...finish, maps: {} },
    };
    materials.push(await convertMaterial(body.mesh.uvs ? material : bare, context));
  }
  return { ...body, materials, materialOfTriangle: imported.materialOfTriangle };
}

import type { ImageFile } from '../../image/image.js';
import { readImageFile } from '../../image/image-file.js';
import type { Wrap } from '../../image/texture.js';
import type { Vec3 } from '../../math/vector.js';
import type { TriangleMesh } from '../../mesh/triangle-mesh.js';
import type { Opacity } from './opacity.js';

/** An image that a file refers to. It is decoded only if a material that is really used needs it. */
export interface ImageSource {
  /** Set if it is a file of its own. */
  path?: string;
  /** Names an image inside another file, for messages. */
  label?: string;
  load(): Promise<ImageFile>;
}

export const imageAt = (path: string): ImageSource => ({ path, load: () => readImageFile(path) });

export interface ImportedTexture {
  image: ImageSource;
  encoding: 'srgb' | 'linear';
  wrapS: Wrap;
  wrapT: Wrap;
  nearest: boolean;
  /** Rows of the 2×3 matrix from the mesh's texture coordinates to the image's. */
  transform: number[];
}

/** The rest of glTF's metallic-roughness material, which only Blender shows. */
export interface Finish<Map> {
  metallic: number;
  roughness: number;
  /** 1 is the usual 4 % at normal incidence. */
  specular: number;
  normalScale: number;
  occlusionStrength: number;
  maps: { metallicRoughness?: Map; normal?: Map; occlusion?: Map };
}

/** The same finish with each of its maps converted. */
export async function convertFinish<From, To>(
  finish: Finish<From> | undefined,
  convert: (map: From | undefined) => Promise<To | undefined>,
): Promise<Finish<To> | undefined> {
  if (!finish) return undefined;
  const { metallicRoughness, normal, occlusion } = finish.maps;
  const maps = {
    metallicRoughness: await convert(metallicRoughness),
    normal: await convert(normal),
    occlusion: await convert(occlusion),
  };
  return { ...finish, maps };
}

export interface ImportedMaterial {
  /** Linear; it multiplies the texture. */
  color: Vec3;
  unlit: boolean;
  texture?: ImportedTexture;
  emission?: { color: Vec3; texture?: ImportedTexture };
  /** The surface is absent where `alpha` × the texture's × the vertices' is below `cutoff`. */
  mask?: {
    alpha: number;
    cutoff: number;
    /** In place of the texture's alpha: this one's, or its grey if it is opaque. */
    texture?: ImportedTexture;
  };
  finish?: Finish<ImportedTexture>;
}

/** How a mesh instance moves, frame by frame. */
export interface MeshMotion {
  frameCount: number;
  /** In its own coordinates. */
  local: TriangleMesh;
  /** From those to the file's world: 3×4, by rows. */
  matrixAt(frame: number): number[];
  /** Absent if `local` keeps its shape. */
  meshAt?(frame: number): TriangleMesh;
  /** Absent if the topology never changes. See `Shape.topology`. */
  topologyAt?(frame: number): number;
  /** Absent unless Blender's materials leave holes. It changes only if there is a `meshAt`. */
  opacityAt?(frame: number): Opacity;
}

/** As a scene file's lights. */
export type ImportedLight = { color: Vec3; intensity: number } & (
  | { type: 'ambient' }
  | { type: 'sun'; direction: Vec3; shadows: boolean }
  | { type: 'point'; position: Vec3; shadows: boolean }
  | { type: 'spot'; position: Vec3; direction: Vec3; angle: number; blend: number; shadows: boolean }
);

export interface ImportedLighting {
  lights: ImportedLight[];
  /** They matter only if the lights are used. */
  warnings: string[];
}

/** One mesh instance of a file, in the file's world as it is in frame 0. */
export interface ImportedMesh {
  name?: string;
  mesh: TriangleMesh;
  /** Empty if the file has none. */
  materials: ImportedMaterial[];
  materialOfTriangle?: Int32Array;
  /** They matter only if the file's own colours and materials are used. */
  materialWarnings?: string[];
  motion?: MeshMotion;
}

export interface MeshFile {
  meshes: ImportedMesh[];
  lighting?: ImportedLighting;
  /** Every file that was read. */
  files: string[];
}

export const NO_COORDINATES = 'its file has a texture but no texture coordinates, so the texture is left out.';

export const plainTexture = (image: ImageSource): ImportedTexture => ({
  image,
  encoding: 'srgb',
  wrapS: 'repeat',
  wrapT: 'repeat',
  nearest: false,
  transform: [1, 0, 0, 0, 1, 0],
});

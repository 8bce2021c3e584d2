import type { StoredImage } from '../../image/image.js';
import type { Wrap } from '../../image/texture.js';
import type { Vec3 } from '../../math/vector.js';
import type { TriangleMesh } from '../../mesh/triangle-mesh.js';

/** An image that a file refers to. It is decoded only if a material that is really used needs it. */
export interface ImageSource {
  /** Set if it is a file of its own. */
  path?: string;
  load(): Promise<StoredImage>;
}

export interface ImportedTexture {
  image: ImageSource;
  encoding: 'srgb' | 'linear';
  wrapS: Wrap;
  wrapT: Wrap;
  nearest: boolean;
  /** Rows of the 2×3 matrix from the mesh's texture coordinates to the image's. */
  transform: number[];
}

export interface ImportedMaterial {
  /** Linear; it multiplies the texture. */
  color: Vec3;
  unlit: boolean;
  texture?: ImportedTexture;
  emission?: { color: Vec3; texture?: ImportedTexture };
  /** The surface is absent where `alpha` × the texture's × the vertices' is below `cutoff`. */
  mask?: { alpha: number; cutoff: number };
}

/** One mesh instance of a file, in the file's world. */
export interface ImportedMesh {
  name?: string;
  mesh: TriangleMesh;
  /** Empty if the file has none. */
  materials: ImportedMaterial[];
  materialOfTriangle?: Int32Array;
}

export interface MeshFile {
  meshes: ImportedMesh[];
  /** Every file that was read. */
  files: string[];
}

export const plainTexture = (image: ImageSource): ImportedTexture => ({
  image,
  encoding: 'srgb',
  wrapS: 'repeat',
  wrapT: 'repeat',
  nearest: false,
  transform: [1, 0, 0, 0, 1, 0],
});

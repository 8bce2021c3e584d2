import type { Texture, Wrap } from '../image/texture.js';
import type { SpeckleField } from '../mesh/speckle-field.js';
import type { Body } from '../scene/body.js';
import type { Stage } from '../scene/stage.js';
import { createRenderKernel } from './kernel.js';

/** As the kernel numbers them. */
const WRAPS: Wrap[] = ['repeat', 'clamp', 'mirror'];

/** Every thread has its own copy. What does not fit is read where it is, by slower code. */
const MOST_BYTES = 128 * 2 ** 20;

/** Of kernels/field.as.ts. A body so long that its cells would have fewer than 2^16 places is left to the slower code. */
const BLOCK_BYTES = 64;
const COARSEST_SHIFT = 16;
const FINEST_SHIFT = 24;

/** Where the kernel has a speckle, and the patches or vertices that it is fixed to. */
interface StoredSpeckle {
  field: number;
  shape: number;
  /** 0 if the patches are bilinear. */
  hasSquares: number;
}

/** A copy of a stage's speckles and textures, and of the shapes that the speckles are fixed to, in a kernel's memory. */
export class PaintStore {
  readonly kernel = createRenderKernel();
  /** By object; undefined if it did not fit. */
  readonly speckles: (StoredSpeckle | undefined)[] = [];
  private readonly addresses = new Map<object, number>();
  /** At most one. A WeakRef would keep each of a batch's stages until a full collection. */
  private loaded = new WeakSet<Stage>();
  private end = 0;

  constructor(private readonly mostBytes = MOST_BYTES) {}

  /** Holds this stage, and frees all else in the kernel. */
  load(stage: Stage): void {
    const { kernel } = this;
    if (this.loaded.has(stage)) {
      kernel.exports.releaseFrom(this.end);
      return;
    }
    this.loaded = new WeakSet([stage]);
    this.addresses.clear();
    kernel.releaseAll();
    this.speckles.length = 0;
    for (const { object, material } of stage.parts) {
      const { speckle, base, emission } = material;
      if (speckle) this.speckles[object] ??= this.addSpeckle(speckle, stage.bodies[object]);
      for (const texture of [base.map?.texture, emission?.map?.texture])
        if (texture && this.copy(texture.levels.map(({ data }) => data))) this.describeTexture(texture);
    }
    this.end = kernel.allocate(0);
  }

  /** Undefined if it did not fit. */
  addressOf(item: Texture | ArrayBufferView): number | undefined {
    return this.addresses.get(item);
  }

  /** Copies all of the arrays if that leaves `spareBytes`, or else none. */
  private copy(arrays: ArrayBufferView[], spareBytes = 0): boolean {
    const missing = arrays.filter((array) => !this.addresses.has(array));
    if (missing.reduce((end, array) => end + array.byteLength, this.kernel.allocate(0) + spareBytes) > this.mostBytes)
      return false;
    for (const array of missing) this.addresses.set(array, this.kernel.upload(array));
    return true;
  }

  private addSpeckle(field: SpeckleField, { mesh, patches }: Body): StoredSpeckle | undefined {
    const { kernel } = this;
    const { origin, cellsPerUnit, last, strideY, strideZ, mask } = field.hash;
    const { starts, dots, edge, widestEdge = edge, dotValue, groundValue } = field;
    const shift = Math.min(31 - Math.ceil(Math.log2(Math.max(...last) + 2)), FINEST_SHIFT);
    let blockBytes = BLOCK_BYTES;
    for (let slot = 0; slot <= mask; slot++) blockBytes += BLOCK_BYTES * ((starts[slot + 1] - starts[slot] + 3) >> 2);
    const ownBytes = blockBytes + starts.byteLength + Math.max(dots.byteLength, patches?.rest.byteLength ?? 0);
    if (shift < COARSEST_SHIFT || !this.copy(patches ? [] : [mesh.positions, mesh.triangles], ownBytes))
      return undefined;
    const lengths = [...origin, cellsPerUnit * 2 ** shift, edge, widestEdge, dotValue, groundValue];
    const address = kernel.upload(
      Float64Array.of(...lengths, shift, ...last, strideY, strideZ, mask, kernel.upload(starts)),
    );
    // A block is one cache line.
    const blocks = Math.ceil(kernel.allocate(blockBytes + BLOCK_BYTES) / BLOCK_BYTES) * BLOCK_BYTES;
    const listed = kernel.upload(dots);
    kernel.exports.packField(address, listed, blocks);
    kernel.exports.releaseFrom(listed);
    const shape = patches ? kernel.upload(patches.rest) : (this.addressOf(mesh.positions) as number);
    return {
      field: address,
      shape,
      hasSquares: patches ? kernel.exports.placePatches(address, shape, patches.sides.length) : 0,
    };
  }

  private describeTexture(texture: Texture): void {
    const { levels, wrapS, wrapT, nearest } = texture;
    const head = [levels.length, levels[0].channels, WRAPS.indexOf(wrapS), WRAPS.indexOf(wrapT), +nearest];
    const sizes = levels.flatMap(({ width, height, data }) => [width, height, this.addressOf(data) as number]);
    this.addresses.set(texture, this.kernel.upload(Int32Array.of(...head, ...sizes)));
  }
}

import type { Texture, Wrap } from '../image/texture.js';
import type { SpeckleField } from '../mesh/speckle-field.js';
import type { Stage } from '../scene/stage.js';
import { createRenderKernel } from './kernel.js';

/** As the kernel numbers them. */
const WRAPS: Wrap[] = ['repeat', 'clamp', 'mirror'];

/** Every thread has its own copy. What does not fit is read where it is, by slower code. */
const MOST_BYTES = 128 * 2 ** 20;

/** A copy of a stage's speckles and textures, and of the shapes that the speckles are fixed to, in a kernel's memory. */
export class PaintStore {
  readonly kernel = createRenderKernel();
  private readonly addresses = new Map<object, number>();
  private stage: WeakRef<Stage> | undefined;
  private end = 0;

  constructor(private readonly mostBytes = MOST_BYTES) {}

  /** Holds this stage, and frees all else in the kernel. */
  load(stage: Stage): void {
    const { kernel } = this;
    if (this.stage?.deref() === stage) {
      kernel.exports.releaseFrom(this.end);
      return;
    }
    this.stage = new WeakRef(stage);
    this.addresses.clear();
    kernel.releaseAll();
    for (const { object, material } of stage.parts) {
      const { speckle, base, emission } = material;
      const { mesh, patches } = stage.bodies[object];
      const shape = patches ? [patches.rest] : [mesh.positions, mesh.triangles];
      if (speckle && this.copy([speckle.starts, ...shape], 2 * speckle.dots.byteLength)) this.describeField(speckle);
      for (const texture of [base.map?.texture, emission?.map?.texture])
        if (texture && this.copy(texture.levels.map(({ data }) => data))) this.describeTexture(texture);
    }
    this.end = kernel.allocate(0);
  }

  /** Undefined if it did not fit. */
  addressOf(item: SpeckleField | Texture | ArrayBufferView): number | undefined {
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

  private describeField(field: SpeckleField): void {
    if (this.addresses.has(field)) return;
    const { kernel } = this;
    const { origin, cellsPerUnit, last, strideY, strideZ, mask } = field.hash;
    const { starts, dots, edge, widestEdge = edge, dotValue, groundValue } = field;
    const planes = kernel.allocate(dots.byteLength + 64);
    const listed = kernel.upload(dots);
    kernel.exports.spreadDots(listed, dots.length / 4, planes);
    kernel.exports.releaseFrom(listed);
    const arrays = [this.addressOf(starts) as number, planes];
    const hash = [...origin, cellsPerUnit, ...last, strideY, strideZ, mask];
    const numbers = Float64Array.of(...hash, ...arrays, edge, widestEdge, dotValue, groundValue);
    this.addresses.set(field, kernel.exports.createField(kernel.upload(numbers), dots.length / 4));
  }

  private describeTexture(texture: Texture): void {
    const { levels, wrapS, wrapT, nearest } = texture;
    const head = [levels.length, levels[0].channels, WRAPS.indexOf(wrapS), WRAPS.indexOf(wrapT), +nearest];
    const sizes = levels.flatMap(({ width, height, data }) => [width, height, this.addressOf(data) as number]);
    this.addresses.set(texture, this.kernel.upload(Int32Array.of(...head, ...sizes)));
  }
}

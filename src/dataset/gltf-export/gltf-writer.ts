import type { Accessor, Animation, Document, GLTF, Scene as GltfScene, Node } from '@gltf-transform/core';
import type { Rigid } from '../../math/rigid.js';
import { multiply3, quaternionFromRotation } from '../../math/rotation.js';
import type { Vec3 } from '../../math/vector.js';
import type { Scene } from '../../scene/scene.js';
import { InputError } from '../../support/errors.js';

const Y_UP_FROM_Z_UP = [1, 0, 0, 0, 0, 1, 0, -1, 0];
/** What we can read back. */
const MOST_BYTES = 2e9;

export const toYUp = ([x, y, z]: Vec3, scale = 1): Vec3 => [scale * x, scale * z, -scale * y];

/** Adds nodes, arrays and animation to a document, in glTF's axes and metres. */
export class GltfWriter {
  readonly root: GltfScene;
  readonly metresPerUnit: number;
  /** Frames that are written: the scene's, and those that its last exposure reaches. */
  readonly frames: number;
  private readonly fps: number;
  private animation: Animation | undefined;
  private bytes = 0;

  constructor(
    readonly document: Document,
    { spec, frames, cameras }: Scene,
  ) {
    this.root = document.createScene('scene');
    document.getRoot().setDefaultScene(this.root);
    this.metresPerUnit = spec.units === 'mm' ? 0.001 : 1;
    this.fps = spec.fps;
    const shutterMs = Math.max(...cameras.map(({ shutter }) => (shutter ? shutter.exposure + shutter.readout : 0)));
    this.frames = frames + Math.ceil((shutterMs * spec.fps) / 1000);
  }

  /** Refuses a file that is too large, before its arrays are made. */
  reserve(bytes: number): void {
    this.bytes += bytes;
    if (this.bytes > MOST_BYTES)
      throw new InputError(
        'the export would pass the limit of 2 GB for a glTF file. Use fewer frames or a coarser mesh.',
      );
  }

  accessor(type: GLTF.AccessorType, values: Float32Array<ArrayBuffer> | Uint32Array<ArrayBuffer>): Accessor {
    const buffer = this.document.getRoot().listBuffers()[0] ?? this.document.createBuffer();
    return this.document.createAccessor().setType(type).setArray(values).setBuffer(buffer);
  }

  /** A node at `poses`, one for each frame. Its own axes stay as they are: the turn to Y up is the caller's. */
  addNode(name: string, poses: readonly Rigid[]): Node {
    const shown = poses.slice(0, this.frames);
    const translations = shown.map(({ translation }) => toYUp(translation, this.metresPerUnit));
    const rotations = shown.map(({ rotation }) => quaternionFromRotation(multiply3(Y_UP_FROM_Z_UP, rotation)));
    for (let i = 1; i < rotations.length; i++) {
      // Not every player takes the shorter arc by itself.
      if (rotations[i].reduce((sum, value, k) => sum + value * rotations[i - 1][k], 0) < 0)
        for (let k = 0; k < 4; k++) rotations[i][k] *= -1;
    }
    const node = this.document.createNode(name).setTranslation(translations[0]).setRotation(rotations[0]);
    this.root.addChild(node);
    for (const [path, type, keys] of [
      ['translation', 'VEC3', translations],
      ['rotation', 'VEC4', rotations],
    ] as const) {
      if (keys.some((key) => String(key) !== String(keys[0])))
        this.animate(node, path, keys.length, this.accessor(type, Float32Array.from(keys.flat())));
    }
    return node;
  }

  /** Key k is at frame k. */
  animate(node: Node, path: GLTF.AnimationChannelTargetPath, keyCount: number, values: Accessor): void {
    const { document } = this;
    const times = this.accessor(
      'SCALAR',
      Float32Array.from({ length: keyCount }, (_, frame) => frame / this.fps),
    );
    const sampler = document.createAnimationSampler().setInput(times).setOutput(values).setInterpolation('LINEAR');
    this.animation ??= document.createAnimation('motion');
    this.animation
      .addSampler(sampler)
      .addChannel(document.createAnimationChannel().setTargetNode(node).setTargetPath(path).setSampler(sampler));
  }
}

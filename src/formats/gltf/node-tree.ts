import type { Document, Node } from '@gltf-transform/core';
import type { Visibility } from '@gltf-transform/extensions';
import { Matrix4 } from 'three/src/math/Matrix4.js';
import { Quaternion } from 'three/src/math/Quaternion.js';
import { Vector3 } from 'three/src/math/Vector3.js';
import { InputError } from '../../support/errors.js';
import { checkFrameCount } from '../../support/limits.js';
import { type Playback, readTracks, sampleTrack, type Tracks } from './animation.js';
import type { OpenGltf } from './open-gltf.js';

export function compose(
  translation: ArrayLike<number>,
  rotation: ArrayLike<number>,
  scale: ArrayLike<number>,
): Matrix4 {
  const turn = new Quaternion().fromArray(Array.from(rotation)).normalize();
  return new Matrix4().compose(new Vector3().fromArray(translation), turn, new Vector3().fromArray(scale));
}

/** The nodes of the file's scene, depth first. */
function listSceneNodes(document: Document): Node[] {
  const root = document.getRoot();
  const scene = root.getDefaultScene() ?? root.listScenes()[0];
  const pending = (scene?.listChildren() ?? root.listNodes().filter((node) => !node.getParentNode())).toReversed();
  const nodes = new Set<Node>();
  for (let node = pending.pop(); node; node = pending.pop()) {
    if (nodes.has(node)) throw new InputError(`node "${node.getName()}" is its own ancestor. Export the file again.`);
    nodes.add(node);
    for (const child of node.listChildren().toReversed()) pending.push(child);
  }
  return [...nodes];
}

/** A file's nodes at any frame of its animation, in a world with Z up and the scene's units. */
export class NodeTree {
  readonly nodes: Node[];
  readonly frameCount: number;
  private readonly tracks: Tracks;
  private readonly fps: number;
  private readonly sceneFromGltf: Matrix4;
  /** The parser splits a node's matrix into parts, which rounds it. */
  private readonly written: Map<Node, number[] | undefined>;
  private posed = { frame: 0, worlds: new Map<Node, Matrix4>() };

  constructor({ document, json }: OpenGltf, s: number, playback: Playback) {
    const all = document.getRoot().listNodes();
    this.nodes = listSceneNodes(document);
    this.written = new Map(all.map((node, i) => [node, json.nodes?.[i].matrix]));
    this.sceneFromGltf = new Matrix4(s, 0, 0, 0, 0, 0, -s, 0, 0, s, 0, 0, 0, 0, 0, 1);
    this.fps = playback.fps ?? 25;
    this.tracks = readTracks(document, playback);
    const duration = [...this.tracks.values()]
      .flatMap((byPath) => Object.values(byPath))
      .reduce((longest, { times }) => Math.max(longest, times[times.length - 1]), 0);
    // Times are float32, so an end that rounding put just past a frame adds no other.
    this.frameCount = Math.max(Math.ceil(duration * this.fps * (1 - 1e-6) - 1e-3), 0) + 1;
    checkFrameCount(this.frameCount);
  }

  /** Whether the node or an ancestor is animated. */
  moves(node: Node): boolean {
    return this.lineageOf(node).some((each) =>
      Object.keys(this.tracks.get(each) ?? {}).some((path) => path !== 'weights'),
    );
  }

  /** Whether its mesh and light show. A hidden node hides all below it, but no camera. */
  shows(node: Node): boolean {
    return this.lineageOf(node).every(
      (each) => each.getExtension<Visibility>('KHR_node_visibility')?.getVisible() ?? true,
    );
  }

  morphs(node: Node): boolean {
    return this.tracks.get(node)?.weights !== undefined;
  }

  weightsAt(node: Node, frame: number): number[] {
    const track = this.tracks.get(node)?.weights;
    if (track) return sampleTrack(track, frame / this.fps);
    return node.getWeights().length > 0 ? node.getWeights() : (node.getMesh()?.getWeights() ?? []);
  }

  worldAt(node: Node, frame: number): Matrix4 {
    if (this.posed.frame !== frame) this.posed = { frame, worlds: new Map() };
    const { worlds } = this.posed;
    let world = this.sceneFromGltf;
    for (const each of this.lineageOf(node).reverse()) {
      world = worlds.get(each) ?? this.localAt(each, frame).premultiply(world);
      worlds.set(each, world);
    }
    return world.clone();
  }

  /** The node, then its ancestors. */
  private lineageOf(node: Node): Node[] {
    const lineage: Node[] = [];
    for (let each: Node | null = node; each; each = each.getParentNode()) {
      if (lineage.push(each) > this.written.size)
        throw new InputError(`node "${node.getName()}" is its own ancestor. Export the file again.`);
    }
    return lineage;
  }

  private localAt(node: Node, frame: number): Matrix4 {
    const { translation, rotation, scale } = this.tracks.get(node) ?? {};
    const matrix = this.written.get(node);
    if (matrix && !translation && !rotation && !scale) return new Matrix4().fromArray(matrix);
    const time = frame / this.fps;
    return compose(
      translation ? sampleTrack(translation, time) : node.getTranslation(),
      rotation ? sampleTrack(rotation, time) : node.getRotation(),
      scale ? sampleTrack(scale, time) : node.getScale(),
    );
  }
}

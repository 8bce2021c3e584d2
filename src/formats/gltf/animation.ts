import type { Animation, AnimationChannel, Document, GLTF, Node } from '@gltf-transform/core';
import { InputError, type Warn } from '../../support/errors.js';
import { suggest } from '../../support/suggest.js';
import { floatsOf } from './primitives.js';

export interface Playback {
  /** Default 25. */
  fps?: number;
  /** A name or an index; false for the rest pose. By default, all that can play together. */
  animation?: string | number | false;
  warn: Warn;
}

interface Track {
  times: Float64Array;
  values: Float64Array;
  /** Numbers in one value. */
  size: number;
  interpolation: GLTF.AnimationSamplerInterpolation;
  isRotation: boolean;
}

export type Tracks = Map<Node, Partial<Record<GLTF.AnimationChannelTargetPath, Track>>>;

const SIZES: Record<string, number> = { translation: 3, rotation: 4, scale: 3 };

function trackOf(channel: AnimationChannel, node: Node, path: string): Track {
  const sampler = channel.getSampler();
  const [times, values] = [sampler?.getInput(), sampler?.getOutput()].map((accessor) =>
    accessor ? floatsOf(accessor) : new Float64Array(),
  );
  const interpolation = sampler?.getInterpolation() ?? 'LINEAR';
  const size = SIZES[path] ?? node.getMesh()?.listPrimitives()[0]?.listTargets().length ?? 0;
  const isSound =
    times.length > 0 &&
    values.length === times.length * size * (interpolation === 'CUBICSPLINE' ? 3 : 1) &&
    times.every((time, i) => Number.isFinite(time) && (i === 0 || time >= times[i - 1])) &&
    values.every(Number.isFinite);
  if (!isSound)
    throw new InputError(
      `the animation of the ${path} of node "${node.getName()}" has keys that are missing, out of order or not finite. Export the file again.`,
    );
  return { times, values, size, interpolation, isRotation: path === 'rotation' };
}

function choose(animations: Animation[], wanted: Playback['animation']): Animation[] {
  if (wanted === undefined) return animations;
  if (wanted === false) return [];
  const names = animations.map((animation) => animation.getName());
  const found = animations[typeof wanted === 'number' ? wanted : names.indexOf(wanted)];
  if (found) return [found];
  throw new InputError(
    `there is no animation ${JSON.stringify(wanted)} among its ${names.length}. ${suggest(String(wanted), names)}`,
  );
}

/** The tracks that play. An animation that steers what an earlier one does is an alternative to it, and is left out. */
export function readTracks(document: Document, { animation: wanted, warn }: Playback): Tracks {
  const tracks: Tracks = new Map();
  const animations = document.getRoot().listAnimations();
  const skipped: string[] = [];
  for (const animation of choose(animations, wanted)) {
    const label = animation.getName() ? `"${animation.getName()}"` : String(animations.indexOf(animation));
    const channels = animation.listChannels().flatMap((channel) => {
      const [node, path] = [channel.getTargetNode(), channel.getTargetPath()];
      if (node && path && (Object.hasOwn(SIZES, path) || path === 'weights')) return { channel, node, path };
      warn(`animation ${label} steers something other than a node's pose or morph weights. That part is not played.`);
      return [];
    });
    if (channels.some(({ node, path }) => tracks.get(node)?.[path])) skipped.push(label);
    else
      for (const { channel, node, path } of channels)
        tracks.set(node, { ...tracks.get(node), [path]: trackOf(channel, node, path) });
  }
  if (skipped.length > 0)
    warn(
      `its animations ${skipped.join(', ')} steer the same nodes as an earlier one, so they are not played. Choose one with "animation".`,
    );
  return tracks;
}

/** A track's value at a time in seconds, held beyond its ends. A rotation is left to be normalised. */
export function sampleTrack({ times, values, size, interpolation, isRotation }: Track, time: number): number[] {
  const isCubic = interpolation === 'CUBICSPLINE';
  const entry = (index: number): number[] => Array.from(values.subarray(size * index, size * (index + 1)));
  const valueAt = (key: number): number[] => entry(isCubic ? 3 * key + 1 : key);
  // Times are float32: a key that was meant for a frame must count as on it, or a step would come a frame late.
  const slack = 2 ** -23 * time;
  let [key, end] = [0, times.length];
  while (end - key > 1) {
    const middle = (key + end) >> 1;
    if (times[middle] <= time + slack) key = middle;
    else end = middle;
  }
  const from = valueAt(key);
  if (interpolation === 'STEP' || key === times.length - 1 || time - slack <= times[key]) return from;
  const to = valueAt(key + 1);
  const span = times[key + 1] - times[key];
  const t = (time - times[key]) / span;
  if (isCubic) {
    const [leaving, arriving] = [entry(3 * key + 2), entry(3 * key + 3)];
    return from.map(
      (value, i) =>
        value + t * t * (3 - 2 * t) * (to[i] - value) + span * t * (1 - t) * ((1 - t) * leaving[i] - t * arriving[i]),
    );
  }
  let [a, b] = [1 - t, t];
  if (isRotation) {
    const [fromLength, toLength] = [Math.hypot(...from), Math.hypot(...to)];
    const cosine = from.reduce((sum, value, i) => sum + value * to[i], 0) / (fromLength * toLength);
    const angle = Math.acos(Math.min(Math.abs(cosine), 1));
    if (angle > 1e-6) [a, b] = [Math.sin(a * angle), Math.sin(b * angle)];
    [a, b] = [a / fromLength, (cosine < 0 ? -b : b) / toLength];
  }
  return from.map((value, i) => a * value + b * to[i]);
}

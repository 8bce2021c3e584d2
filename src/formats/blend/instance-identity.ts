import type { Instance } from './messages.js';

type Numbered = Instance & { numbered: NonNullable<Instance['numbered']> };

/** An instance with the key under which it is followed. */
interface Followed {
  instance: Numbered;
  key: string;
}

/** A place from an `id` attribute that Blender made itself is a hash, and so nearly always larger. */
const LARGEST_INDEX = 2 ** 24;

const placeOf = ({ instance }: Followed): number[] => instance.numbered.place;
const matrixOf = ({ instance }: Followed): number[] => instance.numbered.matrix;
/** Rounded, since a maker that moves leaves float32 noise in it. */
const poseOf = (each: Followed): string =>
  `${each.instance.digest} ${matrixOf(each).map((value) => Math.round(1e4 * value))}`;

/** For each of `these` whose place `those` lack: whether it lies past the end of their list at that level of nesting. */
function pastTheEnd(these: Followed[], those: Followed[]): boolean[] {
  const known = new Set<string>();
  const largest = new Map<string, number>();
  for (const place of those.map(placeOf)) {
    for (const [level, index] of place.entries()) {
      const outer = place.slice(0, level).join();
      known.add(`${outer} ${index}`);
      largest.set(outer, Math.max(index, largest.get(outer) ?? index));
    }
  }
  return these.map(placeOf).flatMap((place) => {
    const level = place.findIndex((index, at) => !known.has(`${place.slice(0, at).join()} ${index}`));
    if (level < 0) return [];
    return place[level] > (largest.get(place.slice(0, level).join()) ?? -1) && place[level] < LARGEST_INDEX;
  });
}

/** How many instances now lie `times` nearer to where a neighbour in the list was than to where they were themselves. */
function countTakeOvers(before: Followed[], after: Followed[], times: number): number {
  const distance = (from: Followed | undefined, to: Followed): number =>
    from ? Math.hypot(...[3, 7, 11].map((i) => matrixOf(to)[i] - matrixOf(from)[i])) : Infinity;
  const hasTakenOver = (now: Followed, i: number): boolean =>
    i < before.length &&
    times * Math.min(distance(before[i - 1], now), distance(before[i + 1], now)) < distance(before[i], now);
  return after.filter(hasTakenOver).length;
}

/**
 * Follows instances from frame to frame. Where their points have no `id` attribute, Blender numbers them by their
 * position in the list, so that when one goes, all later ones take over their neighbours' numbers.
 */
export class InstanceIdentities {
  /** The makers whose instances have been numbered anew, with the first frame of that. */
  readonly renumbered = new Map<string, number>();
  private before = new Map<string, Followed[]>();
  private readonly keys = new Set<string>();

  /** The key of each instance, and whether it may be another one than had that key in the frame before. */
  follow(instances: Instance[], frame: number): { key: string; isUncertain: boolean }[] {
    const byMaker = new Map<string, Numbered[]>();
    for (const instance of instances) {
      const maker = instance.numbered?.maker;
      if (maker !== undefined && !byMaker.get(maker)?.push(instance as Numbered))
        byMaker.set(maker, [instance as Numbered]);
    }
    const answers = new Map<Instance, { key: string; isUncertain: boolean }>();
    for (const [maker, own] of byMaker) {
      const before = this.before.get(maker) ?? [];
      const keyByPlace = new Map(before.map(({ instance, key }) => [instance.key, key]));
      const after = own.map((instance) => ({ instance, key: keyByPlace.get(instance.key) ?? '' }));
      const isRenumbered = before.length > 0 && this.isRenumbered(maker, before, after);
      if (isRenumbered && !this.renumbered.has(maker)) this.renumbered.set(maker, frame);
      const certain = isRenumbered ? matchStill(before, after) : new Set(after);
      const taken = new Set(after.map(({ key }) => key));
      for (const each of after) {
        // One that comes back has its key again, unless another has taken that over.
        each.key ||= taken.has(each.instance.key) ? `${each.instance.key} ${frame}` : each.instance.key;
        const isUncertain = !certain.has(each) && this.keys.has(each.key);
        answers.set(each.instance, { key: each.key, isUncertain });
        this.keys.add(each.key);
      }
      this.before.set(maker, after);
    }
    return instances.map((instance) => answers.get(instance) ?? { key: instance.key, isUncertain: false });
  }

  private isRenumbered(maker: string, before: Followed[], after: Followed[]): boolean {
    const changes = [...pastTheEnd(before, after), ...pastTheEnd(after, before)];
    if (!changes.every(Boolean)) return false;
    // Ids may have been set too late, from the numbers that are left, so they count only if the motion bears them out.
    if (changes.length > 0) return !after[0].instance.numbered.hasIds || countTakeOvers(before, after, 1) > 0;
    // The list is as long as it was, but one may have gone as another came.
    if (after.some((each) => placeOf(each).some((index) => index >= LARGEST_INDEX))) return false;
    if (this.renumbered.has(maker)) return countTakeOvers(before, after, 1) > 0;
    if (countTakeOvers(before, after, 4) > after.length / 2) return true;
    const poses = new Set(before.map(poseOf));
    return after.some((each, i) => poses.has(poseOf(each)) && (!before[i] || poseOf(before[i]) !== poseOf(each)));
  }
}

/**
 * If all of the shorter list stand where one of the longer does, they are those, and get their keys. Returns the ones
 * whose identity is known in this way.
 */
function matchStill(before: Followed[], after: Followed[]): Set<Followed> {
  const keyByPose = new Map(before.map((each) => [poseOf(each), each.key]));
  const matched = after.filter((each) => keyByPose.has(poseOf(each)));
  const areDistinct = keyByPose.size === before.length && new Set(after.map(poseOf)).size === after.length;
  if (!areDistinct || before.length === after.length || matched.length < Math.min(before.length, after.length))
    return new Set();
  for (const each of after) each.key = keyByPose.get(poseOf(each)) ?? '';
  return new Set(matched);
}

const VERTICES_TRIED = 16;

/** Whether most of the vertices that have moved now stand exactly where others stood, as when a part is replaced. */
export function areRenumbered(before: Float32Array, after: Float32Array): boolean {
  const isAt = (vertex: number, old: number): boolean =>
    after[vertex] === before[old] && after[vertex + 1] === before[old + 1] && after[vertex + 2] === before[old + 2];
  const moved: number[] = [];
  for (let vertex = 0; vertex < after.length; vertex += 3) if (!isAt(vertex, vertex)) moved.push(vertex);
  const tried = moved.filter((_, i) => i % Math.ceil(moved.length / VERTICES_TRIED) === 0);
  const takingOver = tried.filter((vertex) => {
    for (let old = 0; old < before.length; old += 3) if (isAt(vertex, old) && !isAt(old, old)) return true;
    return false;
  });
  return tried.length > 0 && 2 * takingOver.length >= tried.length;
}

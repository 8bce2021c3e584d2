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
const poseOf = ({ instance }: Followed): string => `${instance.digest} ${instance.matrix}`;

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

/** Whether some instance now lies nearer to where its neighbour in the list was than to where it was itself. */
function hasTakenOver(before: Followed[], after: Followed[]): boolean {
  const distance = (from: Followed | undefined, { instance: to }: Followed): number =>
    from ? Math.hypot(...[3, 7, 11].map((i) => to.matrix[i] - from.instance.matrix[i])) : Infinity;
  return after.some(
    (now, i) => Math.min(distance(before[i - 1], now), distance(before[i + 1], now)) < distance(before[i], now),
  );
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
    if (changes.length > 0) return changes.every(Boolean);
    // The list is as long as it was, but one may have gone as another came.
    if (after.some((each) => placeOf(each).some((index) => index >= LARGEST_INDEX))) return false;
    if (this.renumbered.has(maker)) return hasTakenOver(before, after);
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

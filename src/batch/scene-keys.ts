import { InputError } from '../support/errors.js';
import { suggest } from '../support/suggest.js';

type Container = Record<string, unknown>;

const isContainer = (value: unknown): value is Container => typeof value === 'object' && value !== null;

/** What a vector that a scene leaves out stands for. */
const UNWRITTEN: Record<string, number> = { position: 0, rotation: 0, scale: 1 };

/** The item that the leading parts of a key name, and how many parts that took: a name may hold dots. */
function findItem(list: unknown[], parts: string[]): [index: number, used: number] {
  const names = list.map((item) => (isContainer(item) && typeof item.name === 'string' ? item.name : undefined));
  for (let used = parts.length; used > 0; used--) {
    const index = names.indexOf(parts.slice(0, used).join('.'));
    if (index >= 0) return [index, used];
  }
  if (/^\d+$/.test(parts[0]) && Number(parts[0]) < list.length) return [Number(parts[0]), 1];
  const known = names.map((name, index) => name ?? String(index));
  throw new InputError(`it matches nothing: that list has no item "${parts[0]}". ${suggest(parts[0], known)}`);
}

/**
 * Sets a key such as `cameras.left.intrinsics.fx` in a scene as written. What the scene leaves out is taken from
 * `defaults`, the same scene with its defaults filled in, or else made empty for the schema to judge.
 */
export function setSceneKey(scene: Container, defaults: unknown, key: string, value: unknown): void {
  let [node, usual, parts] = [scene, defaults, key.split('.')];
  for (;;) {
    const [step, used] = Array.isArray(node) ? findItem(node, parts) : [parts[0], 1];
    if (step === '' || step in Object.prototype)
      throw new InputError(`it matches nothing: "${step}" is no key of a scene.`);
    parts = parts.slice(used);
    if (parts.length === 0) {
      node[step] = structuredClone(value);
      return;
    }
    usual = isContainer(usual) ? usual[step] : undefined;
    const wantsList = /^\d+$/.test(parts[0]);
    node[step] ??= wantsList ? (structuredClone(usual) ?? UNWRITTEN[step]) : {};
    // One number stands for three in a scale or a colour.
    if (
      wantsList &&
      typeof node[step] === 'number' &&
      (step in UNWRITTEN || step === 'color' || step === 'background')
    ) {
      node[step] = Array(3).fill(node[step]);
    }
    const next = node[step];
    if (!isContainer(next))
      throw new InputError(
        `it matches nothing: "${step}" has no part "${parts[0]}" in the scene. Write it out there first.`,
      );
    node = next;
  }
}

const PATH_KEYS = ['mesh', 'texture', 'file', 'cameras', 'blend', 'camcorder'];

/** A copy of part of a scene, found under `key`, with each path in it passed through `change`. */
export function mapPaths(value: unknown, key: string, change: (path: string, key: string) => string): unknown {
  if (typeof value === 'string') return PATH_KEYS.includes(key) ? change(value, key) : value;
  if (Array.isArray(value)) return value.map((item) => mapPaths(item, key, change));
  if (!isContainer(value)) return value;
  return Object.fromEntries(Object.entries(value).map(([inner, item]) => [inner, mapPaths(item, inner, change)]));
}

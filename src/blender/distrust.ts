import type { NdArray } from '../math/nd-array.js';
import type { Warn } from '../support/errors.js';
import type { Result } from './protocol.js';
import { FINDING_SIZE, SIGHTS } from './trust-check.js';

/** Which pixels of a camera's frame show the surface that truth hit. */
export interface Trust {
  /** 1 or 0 for each pixel. */
  mask: NdArray<Uint8Array>;
  /** For each cause, in words that name its objects, how many pixels it spoils. */
  causes: Map<string, number>;
}

const MOST_CAUSES = 20;

const quote = (names: string[]): string =>
  names
    .slice(0, 10)
    .map((name) => `"${name}"`)
    .join(' or ') + (names.length > 10 ? ' or another' : '');

/** Marks what `checkBand` found, by what the probes that it read say of their objects. */
export function addFindings(
  { mask, causes }: Trust,
  findings: Int32Array,
  probes: Result<'probe'>[],
  objectNames: readonly string[],
): void {
  const drawnNames = new Map(probes.flatMap(({ objects }) => objects.map(({ id, name }) => [id, name])));
  const [{ lamps, volumes }] = probes;
  const inVolume = volumes?.length ? `a volume (${quote(volumes)})` : 'a volume';
  const causeOf = (sight: (typeof SIGHTS)[number], id: number, object: number): string => {
    const hit = object < 0 ? undefined : `"${objectNames[object]}"`;
    const drawn = id === 0 ? undefined : `"${drawnNames.get(id)}"`;
    if (sight === 'refracted') return `${drawn ?? hit ?? 'something'} refracts`;
    if (sight === 'lamp') return `the camera sees a lamp (${quote(lamps)})`;
    if (sight === 'glowing') return `${inVolume} glows`;
    if (sight === 'caught') return `${drawn} is a shadow catcher`;
    if (sight === 'unshaded') return `${drawn} is black, for want of nodes that only EEVEE has`;
    if (sight === 'unknown') return `${hit} is partly transparent`;
    if (sight === 'scattered') return `${inVolume} is in the way`;
    if (sight === 'mixed')
      return `${drawn ?? hit ?? 'something'} is partly transparent${volumes ? `, or behind ${inVolume}` : ''}`;
    if (!drawn) return `${hit} is not drawn`;
    if (!hit) return `${drawn} is drawn where truth has nothing`;
    return drawn === hit ? `${drawn} is drawn at another depth` : `${drawn} is drawn in place of ${hit}`;
  };
  const known = new Map<string, string>();
  for (let at = 0; at < findings.length; at += FINDING_SIZE) {
    const [pixel, sight, id, object] = findings.subarray(at, at + FINDING_SIZE);
    const key = `${sight} ${id} ${object}`;
    const cause = known.get(key) ?? causeOf(SIGHTS[sight], id, object);
    known.set(key, cause);
    mask.data[pixel] = 0;
    causes.set(cause, (causes.get(cause) ?? 0) + 1);
  }
}

/** Such as "frames 0 to 3, 7". `runs` holds first and last frames. */
function listFrames(runs: [number, number][]): string {
  const words = runs.slice(0, 6).map(([first, last]) => (first === last ? `${first}` : `${first} to ${last}`));
  const isOne = runs.length === 1 && runs[0][0] === runs[0][1];
  return `${isOne ? 'frame' : 'frames'} ${words.join(', ')}${runs.length > words.length ? ' and later' : ''}`;
}

/** Sums up the untrusted pixels of a run, whose frames come in order. */
export class Distrust {
  pixels = 0;
  private readonly causes = new Map<string, { pixels: number; runs: [number, number][] }>();

  add({ causes }: Trust, frame: number): void {
    for (const [cause, pixels] of causes) {
      const sum = this.causes.get(cause) ?? { pixels: 0, runs: [] };
      this.causes.set(cause, sum);
      sum.pixels += pixels;
      this.pixels += pixels;
      const latest = sum.runs.at(-1);
      if (latest && latest[1] >= frame - 1) latest[1] = frame;
      else sum.runs.push([frame, frame]);
    }
  }

  /** Says nothing if every pixel is trusted. */
  report(warn: Warn): void {
    if (this.pixels === 0) return;
    const causes = [...this.causes].sort(([a, one], [b, other]) => other.pixels - one.pixels || (a < b ? -1 : 1));
    const named = causes
      .slice(0, MOST_CAUSES)
      .map(([cause, { pixels, runs }]) => `${cause} (${pixels} px, ${listFrames(runs)})`);
    if (causes.length > named.length) named.push(`and ${causes.length - named.length} more causes`);
    warn(
      `${this.pixels} pixels are untrusted, since Cycles drew something other than the surface that truth hit: ${named.join('; ')}. They are false in the "trusted" pass, and have no truth in exports.`,
    );
  }
}

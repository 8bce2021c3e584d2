import { worldPose } from '../../camera/pose.js';
import { rotationFromEulerDegrees, vectorFromRotation } from '../../math/rotation.js';
import { InputError } from '../../support/errors.js';
import { Unread } from '../../support/unread.js';
import { parseNumber } from '../csv.js';
import type { Draft, ReadContext } from './draft.js';
import { numberAt, plainKey } from './fields.js';
import { openCvLens } from './geometry.js';
import type { Source } from './source.js';
import { MAY_DIFFER } from './unread.js';

interface Entry {
  place: string;
  label: string;
  unit: string;
  word: string;
}

const CAMERA_KEY = /^cam[01](f[xys]|c[xy]|kappa[123]|p[12])$/;
const POSE_KEY = /^(t[xyz]|theta|phi|psi)$/;

function entriesOf({ file, text }: Source): Map<string, Entry> {
  const entries = new Map<string, Entry>();
  for (const [index, line] of text.split('\n').entries()) {
    const match = line.replaceAll('"', '').match(/^([^;,=\t]+)[;,=\t](.*)$/);
    if (!match) continue;
    const place = `${file}:${index + 1}`;
    const [label, unit = ''] = match[1].split(/[[\]]/).map((part) => part.trim());
    const key = plainKey(label);
    if (entries.has(key) && (CAMERA_KEY.test(key) || POSE_KEY.test(key)))
      throw new InputError(`${place}: ${label} is given twice. Keep one.`);
    entries.set(key, {
      place,
      label: label.slice(0, 60),
      unit: unit.toLowerCase(),
      word: match[2].trim().replace(/(?<![\s;,])[\s;,]+$/, ''),
    });
  }
  return entries;
}

/** Reads a MatchID .caldat, whose first camera is the world. */
export function readMatchId(source: Source, { warn, units }: ReadContext): Draft[] {
  const { file } = source;
  const entries = entriesOf(source);
  const unread = new Unread(['line', 'lines'], /error|date|time|version|width|height|name|comment/i);
  unread.meet([...entries.values()].flatMap(({ label, word }) => (parseNumber(word) ? label : [])));
  const valueAt = (label: string): number => {
    const entry = entries.get(plainKey(label));
    if (!entry)
      throw new InputError(`${file}: ${label} is missing. Add a line "${label};VALUE"; the file may be cut short.`);
    if (/^Cam\d_[FC]/.test(label) && /^[mcµu]?m$/.test(entry.unit))
      throw new InputError(`${entry.place}: ${label} is in ${entry.unit}. Give it in pixels.`);
    unread.use(entry.label);
    return numberAt(entry.word, entry.place);
  };
  for (const [key, { place, label, word }] of entries) {
    if (/^cam\d+(kappa|p|s|fx)\d*$/.test(key) && !CAMERA_KEY.test(key) && numberAt(word, place) !== 0) {
      throw new InputError(
        `${place}: ${label} is not read, and would be lost. Export two cameras with Kappa 1 to 3, P1 and P2.`,
      );
    }
  }
  const cameraAt = (index: number): Draft => {
    const labels = ['Fx', 'Fy', 'Cx', 'Cy', 'Fs', 'Kappa 1', 'Kappa 2', 'P1', 'P2', 'Kappa 3'];
    const [fx, fy, cx, cy, skew, ...lens] = labels.map((label) => valueAt(`Cam${index}_${label}`));
    return {
      file,
      name: `cam${index}`,
      intrinsics: { fx, fy, cx, cy, skew },
      distortion: openCvLens(lens),
      poses: [worldPose()],
    };
  };
  const finish = (cameras: Draft[]): Draft[] => {
    unread.report((message) => warn(`${file}: ${message}`), MAY_DIFFER);
    return cameras;
  };
  if (![...entries.keys()].some((key) => key.startsWith('cam1') || key === 'tx')) return finish([cameraAt(0)]);
  const cameras = [cameraAt(0), cameraAt(1)];
  const angles = ['Theta', 'Phi', 'Psi'].map(
    (label) => valueAt(label) * (entries.get(plainKey(label))?.unit === 'rad' ? 180 / Math.PI : 1),
  );
  cameras[1].poses = [
    { rvec: vectorFromRotation(rotationFromEulerDegrees(angles)), tvec: [valueAt('Tx'), valueAt('Ty'), valueAt('Tz')] },
  ];
  const stated = entries.get('tx')?.unit;
  if (units && stated && stated !== units) {
    warn(
      `${file}: its lengths are labelled ${stated}, but are taken as they are, in the scene's ${units}. Set "units: ${stated}" in the scene.`,
    );
  }
  return finish(cameras);
}

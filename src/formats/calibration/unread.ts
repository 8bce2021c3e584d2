import { existsSync } from 'node:fs';
import { basename, dirname, join, resolve } from 'node:path';
import type { Warn } from '../../support/errors.js';
import { Unread } from '../../support/unread.js';
import { plainKey } from './fields.js';
import type { Source, SourceFormat } from './source.js';

export const MAY_DIFFER = 'If the lens or a pose depends on it, the result is wrong. Remove it to silence this.';

/** When, how and how well any calibration was made. All are patterns for a whole `plainKey`. */
const NOTES = [
  '(calib.*|creat.*)?(time|date|datetime|timestamp)|.*(comments?|info|description|notes?|version|author|software)',
  '.*(error|errors|err|(?<!fo)rms|reproj|stddev|deviations?|covariance|serial|topic|path|file|filename|name|names).{0,12}',
  'header|id|.*(camera|frame|sensor|image|im|device)id|fps|ratehz|framerate|units?|encoding|manufacturer|make',
];

/** These name a lens, whatever harmless word stands beside them. */
const LENS_WORDS = /^(?!(calib)?fix).*(fisheye|skew|(projection|lens|camera|distortion)(type|model))/;

/** These name one pose, unlike the lists of a board's poses and the rotations of a rectification. */
const POSE_WORDS = /^(?!fix|use|board|pattern).*([rt]vec|translation|pose)$/;

/** What follows from the cameras, describes the board, or tells a program how to work. */
const HARMLESS: Partial<Record<SourceFormat, string[]>> = {
  opencv: [
    '.*(board|square|marker|pattern|grid|corners|dictionary|points|flags?|criteria|roi|map|rectif|project|undist).*',
    '(n|nr|num|number)(of)?(frames|images|views|pairs).*|(frames?|images?|views?)count|ret|retval|success|.*resolution',
    '(fix|calib|assume|use|write|show|input).*|aspectratio|extrinsicparameters|[rt]vecs|(rotation|translation)vectors',
    '(left|right)?(r|p|rot|rotation|rotationmatrix|rect|proj)(\\d|l|r|left|right)?|[efq]|(essential|fundamental|disparity).*',
    '(new|optimal).*|.*new|alpha|balance|baseline|.*fov.?|focallength(mm)?|(sensor|pixel)(size|width|height|pitch).*|depthshift',
  ],
  ros: ['r|p|rectificationmatrix|projectionmatrix|dorectify|binning[xy]|[xy]offset|height'],
  // The first camera is the world. flip_camera is a setting of other programs, and no part of Kalibr's model.
  kalibr: ['tcamimu|timucam|tcncnm1|camoverlaps|timeshiftcamimu|imu\\d*|sensortype|flipcamera'],
  // The file keeps its own world, whatever a trainer does with it.
  nerfstudio: [
    'aabb.*|renderaabb|scale|offset|up|applied(transform|scale)|orientationoverride|sharpness|rotation|near|far',
    '.*depth.*|nextralearnabledims|(white|black)transparent|exposure|split|(train|val|test)filenames',
  ],
  pycvcam: [],
};

/** Reports the keys of a YAML, JSON or XML calibration that its reader left alone. */
export function reportUnreadKeys({ file, format, root }: Source, warn: Warn): void {
  const own = format && HARMLESS[format];
  if (!own) return;
  const harmless = new RegExp(`^(${[...NOTES, ...own].join('|')})$`);
  const isHarmless = (name: string): boolean => {
    const key = plainKey(name.slice(name.lastIndexOf('.') + 1)).slice(0, 200);
    // As a matrix it is a rectification's, but as a word it names a lens.
    if (key === 'projection' && typeof root.find(name)?.value === 'string') return false;
    return harmless.test(key) && !LENS_WORDS.test(key) && !POSE_WORDS.test(key);
  };
  new Unread(['key', 'keys'], { test: isHarmless })
    .meet(root.unreadKeys())
    .report((message) => warn(`${file}: ${message}`), MAY_DIFFER);
}

/** Files that would complete this one, if they exist. */
function partnersOf({ file, format }: Source, sources: readonly Source[]): string[] {
  const name = basename(file);
  if (/intrinsic/i.test(name)) {
    const isListed = (kind: string): boolean =>
      sources.some(({ root }) => String(root.find('type')?.value).toLowerCase().endsWith(kind));
    const ownKinds = format === 'opencv' && sources.length === 1 ? ['extrinsic'] : [];
    const kinds = format === 'pycvcam' ? ['distortion', 'extrinsic'].filter((kind) => !isListed(kind)) : ownKinds;
    return kinds.map((kind) => name.replace(/intrinsic/i, kind));
  }
  return name === 'cameras.txt' && !existsSync(join(dirname(file), 'images.txt')) ? ['images.bin'] : [];
}

/** Reports the lens or the poses that lie beside a calibration, and were not listed with it. */
export function reportUnreadPartners(sources: readonly Source[], warn: Warn): void {
  const listed = new Set(sources.map(({ file }) => resolve(file)));
  new Unread(['file', 'files'], { test: (path) => listed.has(resolve(path)) || !existsSync(path) })
    .meet(sources.flatMap((source) => partnersOf(source, sources).map((name) => join(dirname(source.file), name))))
    .report(warn, 'A lens or a pose may be missing: list all files of the calibration, in text form.');
}

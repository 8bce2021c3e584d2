import { basename, dirname } from 'node:path';
import { posesOf, worldPose } from '../../camera/pose.js';
import type { CameraSpec } from '../../camera/spec.js';
import { vec3At } from '../../math/vector.js';
import { InputError } from '../../support/errors.js';
import { suggest } from '../../support/suggest.js';
import type { Draft, OutputFile, ReadContext, Size } from './draft.js';
import { openCvLens } from './geometry.js';
import type { Source } from './source.js';
import { jsonText } from './spelling.js';

/** The release whose layout we write. */
const VERSION = '2.1.9';

const TYPES = [
  ...['Cv2Intrinsic', 'SkewIntrinsic', 'NoIntrinsic', 'Cv2Extrinsic', 'OrthographicExtrinsic', 'NoExtrinsic'],
  ...['Cv2Distortion', 'ZernikeDistortion', 'FisheyeDistortion', 'NoDistortion'],
];

/** A Zernike domain this large, both in itself and against the image, is in pixels. */
const PIXEL_SIZED = 20;

function typeOf({ root }: Source): string {
  const field = root.need('type');
  return TYPES.includes(field.text())
    ? field.text()
    : field.fail(`"${field.text()}" is not read. ${suggest(field.text(), TYPES)}`);
}

function intrinsicsOf(source: Source): Draft['intrinsics'] {
  const type = typeOf(source);
  const [fx, fy, cx, cy, skew = 0] =
    type === 'NoIntrinsic' ? [1, 1, 0, 0] : source.root.need('parameters').numbers(type === 'SkewIntrinsic' ? 5 : 4);
  return { fx, fy, cx, cy, skew };
}

function poseOf(source: Source): Pick<Draft, 'projection' | 'poses'> {
  const type = typeOf(source);
  if (type === 'NoExtrinsic') return { projection: 'orthographic', poses: [worldPose()] };
  const values = source.root.need('parameters').numbers(6);
  return {
    projection: type === 'Cv2Extrinsic' ? undefined : 'orthographic',
    poses: [{ rvec: vec3At(values, 0), tvec: vec3At(values, 1) }],
  };
}

function lensOf(
  source: Source,
  { fx, fy, cx, cy, skew }: Draft['intrinsics'],
  { warn }: ReadContext,
): Draft['distortion'] {
  const { root, file } = source;
  const type = typeOf(source);
  const listAt = (key: string, ...counts: number[]): number[] | undefined =>
    root.find(key)?.value === null ? undefined : root.find(key)?.numbers(...counts);
  const parameters = listAt('parameters') ?? [];
  if (type === 'NoDistortion' || parameters.length === 0) return { model: 'none' };
  if (type === 'Cv2Distortion') return openCvLens(parameters);
  const constants = listAt('constants', 4) ?? [1, 1, 0, 0];
  const [radiusX, radiusY, centreX, centreY] = constants;
  if (
    Math.min(radiusX, radiusY) < PIXEL_SIZED ||
    radiusX * fx < PIXEL_SIZED * 2 * Math.max(Math.hypot(cx, cy), radiusX)
  ) {
    return { model: 'zernike', parameters, constants };
  }
  if (skew !== 0)
    root.fail(
      'its Zernike model is in pixels, which cannot be normalised for a camera with skew. Fit it in normalised units.',
    );
  if (Math.hypot((cx - centreX) / radiusX, (cy - centreY) / radiusY) > 1) {
    root.fail(
      `its Zernike model is in pixels, but does not cover the principal point (${cx}, ${cy}). Give the intrinsics of the same camera.`,
    );
  }
  warn(
    `${file}: with radii of ${radiusX} and ${radiusY}, its Zernike model is taken to be in pixels, and is normalised.`,
  );
  return {
    model: 'zernike',
    parameters: parameters.map((value, i) => value / (i % 2 ? fy : fx)),
    constants: [radiusX / fx, radiusY / fy, (centreX - cx) / fx, (centreY - cy) / fy],
  };
}

/** What is left of a file's name without the words that every camera's files share. */
function nameFrom(file: string): string {
  const words = basename(file)
    .split(/[-_ .]+/)
    .slice(0, -1);
  const own = words.filter((word) => !/^(camera|(in|ex)trinsics?|transform|cv2|skew|\d+)$/i.test(word));
  return own.join('_') || basename(dirname(file)).replace(/^\.*$/, 'camera');
}

/** Reads one file for each transform. The nth of each kind make a camera; one intrinsic may serve several poses. */
export function readPycvcam(sources: readonly Source[], context: ReadContext): Draft[] {
  sources
    .find((source) => typeOf(source) === 'FisheyeDistortion')
    ?.root.need('type')
    .fail(
      "pycvcam's FisheyeDistortion warps the azimuth. It is not OpenCV's fisheye, and truthcam has no such lens. Calibrate with Cv2Distortion or ZernikeDistortion.",
    );
  const [intrinsics, lenses, poses] = ['Intrinsic', 'Distortion', 'Extrinsic'].map((kind) =>
    sources.filter((source) => typeOf(source).endsWith(kind)),
  );
  if (intrinsics.length === 0) {
    throw new InputError(
      `${sources[0].file}: it holds only a ${typeOf(sources[0])}; the intrinsics are missing. List the camera's intrinsic file with it.`,
    );
  }
  const count = Math.max(intrinsics.length, poses.length);
  if (
    ![1, count].includes(intrinsics.length) ||
    ![0, count].includes(poses.length) ||
    ![0, intrinsics.length, count].includes(lenses.length)
  ) {
    throw new InputError(
      `${sources[0].file}: ${intrinsics.length} intrinsic, ${lenses.length} distortion and ${poses.length} extrinsic files ` +
        'do not make whole cameras. Give one of each for every camera.',
    );
  }
  return Array.from({ length: count }, (_, i): Draft => {
    const [source, lens] = [intrinsics[i] ?? intrinsics[0], lenses[i] ?? lenses[0]];
    const values = intrinsicsOf(source);
    const named = intrinsics.length < count ? poses[i] : source;
    return {
      file: source.file,
      name: named.root.find('camera_name')?.text() ?? nameFrom(named.file),
      size: source.root.find('image_size')?.numbers(2) as Size | undefined,
      intrinsics: values,
      distortion: lens ? lensOf(lens, values, context) : { model: 'none' },
      ...(poses[i] && poseOf(poses[i])),
    };
  });
}

const LENS_TYPES: Record<string, string> = {
  none: 'NoDistortion',
  opencv: 'Cv2Distortion',
  zernike: 'ZernikeDistortion',
};

/** Three files for each camera. pycvcam passes over the two keys that keep its name and size. */
export function formatPycvcam(cameras: readonly CameraSpec[]): OutputFile[] {
  return cameras.flatMap((camera, i) => {
    const { fx, fy, cx, cy, skew } = camera.intrinsics;
    const [{ rvec, tvec }] = posesOf(camera);
    const { model, parameters, constants = model === 'zernike' ? [1, 1, 0, 0] : undefined } = camera.distortion;
    const fileOf = (kind: string, type: string, content: object): OutputFile => ({
      part: `${cameras.length > 1 ? `${i + 1}-${camera.name}_` : ''}${kind}.json`,
      text: jsonText({ type, version: VERSION, parameters: null, constants: null, ...content }),
    });
    return [
      fileOf('intrinsic', skew ? 'SkewIntrinsic' : 'Cv2Intrinsic', {
        parameters: skew ? [fx, fy, cx, cy, skew] : [fx, fy, cx, cy],
        camera_name: camera.name,
        image_size: camera.size,
      }),
      fileOf('distortion', LENS_TYPES[model], {
        ...(parameters?.length && { parameters }),
        ...(constants?.length && { constants }),
      }),
      fileOf('extrinsic', camera.projection === 'orthographic' ? 'OrthographicExtrinsic' : 'Cv2Extrinsic', {
        parameters: [...rvec, ...tvec],
      }),
    ];
  });
}

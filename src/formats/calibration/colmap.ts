import { poseFromRigid, posesOf, rigidFromPose, type VectorPose } from '../../camera/pose.js';
import type { CameraSpec } from '../../camera/spec.js';
import { quaternionFromRotation, rotationFromQuaternion } from '../../math/rotation.js';
import { InputError } from '../../support/errors.js';
import { quoted } from '../../support/suggest.js';
import type { Draft, OutputFile, ReadContext } from './draft.js';
import { numberAt } from './fields.js';
import { cameraFolderOf, imagePathOf, naturalOrder } from './frames.js';
import { openCvLens, parametersOf, usedCount } from './geometry.js';
import { COLMAP_CAMERA_LINE, contentLines, type Source } from './source.js';

/** How many focal lengths and lens parameters each model has. */
const MODELS: Record<string, [focals: number, lens: number]> = {
  SIMPLE_PINHOLE: [1, 0],
  PINHOLE: [2, 0],
  SIMPLE_RADIAL: [1, 1],
  RADIAL: [1, 2],
  OPENCV: [2, 4],
  FULL_OPENCV: [2, 8],
  SIMPLE_RADIAL_FISHEYE: [1, 1],
  RADIAL_FISHEYE: [1, 2],
  OPENCV_FISHEYE: [2, 4],
};

/** COLMAP puts the first pixel's centre at (0.5, 0.5). */
const HALF_PIXEL = 0.5;

interface Image {
  place: string;
  cameraId: number;
  path: string;
  pose: VectorPose;
}

const wordsOf = (line: string): string[] => line.trim().split(/,?\s+/);

function readCameras({ file, text }: Source, cameras: Map<number, Draft>): void {
  for (const [index, line] of text.split('\n').entries()) {
    if (contentLines(line).length === 0) continue;
    const place = `${file}:${index + 1}`;
    const [idWord, modelWord = '', ...words] = wordsOf(line);
    const model = modelWord.toUpperCase();
    if (!Object.hasOwn(MODELS, model)) {
      throw new InputError(
        `${place}: truthcam has no ${quoted(modelWord)} lens. Use one of ${Object.keys(MODELS).join(', ')}.`,
      );
    }
    const [focals, lensCount] = MODELS[model];
    if (words.length !== 4 + focals + lensCount) {
      throw new InputError(
        `${place}: ${model} takes a width, a height and ${2 + focals + lensCount} parameters, not ${words.length} numbers in all.`,
      );
    }
    const id = numberAt(idWord, place);
    if (cameras.has(id)) throw new InputError(`${place}: camera ${id} is given twice. Keep one.`);
    const [width, height, ...values] = words.map((word) => numberAt(word, place));
    const [cx, cy, ...lens] = values.slice(focals);
    cameras.set(id, {
      file,
      name: `camera${id}`,
      size: [width, height],
      intrinsics: { fx: values[0], fy: values[focals - 1], cx: cx - HALF_PIXEL, cy: cy - HALF_PIXEL, skew: 0 },
      distortion: model.endsWith('FISHEYE')
        ? { model: 'fisheye', parameters: [...lens, 0, 0, 0].slice(0, 4) }
        : openCvLens(lens),
    });
  }
}

/** Each image's line is followed by one of points, which may be empty or, after editing, gone. */
function readImages({ file, text }: Source): Image[] {
  let expectsPoints = false;
  return text.split('\n').flatMap((line, index): Image[] => {
    if (/^\s*#/.test(line)) return [];
    const isPoints = line.trim() === '' || (expectsPoints && !/[^-+\d\s.,e]/i.test(line));
    expectsPoints = !isPoints;
    if (isPoints) return [];
    const place = `${file}:${index + 1}`;
    const words = wordsOf(line);
    if (words.length < 10)
      throw new InputError(
        `${place}: an image needs ID QW QX QY QZ TX TY TZ CAMERA_ID NAME. The file may be cut short.`,
      );
    const [, w, x, y, z, tx, ty, tz, cameraId] = words.slice(0, 9).map((word) => numberAt(word, place));
    if (Math.abs(Math.hypot(w, x, y, z) - 1) > 1e-2)
      throw new InputError(`${place}: the quaternion's length is not 1. Check its numbers.`);
    const pose = poseFromRigid({ rotation: rotationFromQuaternion([x, y, z, w]), translation: [tx, ty, tz] });
    return [{ place, cameraId, path: words.slice(9).join(' '), pose }];
  });
}

/** Reads cameras.txt and images.txt. A camera's images, in the order of their names, are its frames. */
export function readColmap(sources: readonly Source[], { warn }: ReadContext): Draft[] {
  const cameras = new Map<number, Draft>();
  const holdsCameras = ({ text }: Source): boolean =>
    COLMAP_CAMERA_LINE.test(contentLines(text.slice(0, 100_000))[0] ?? '');
  for (const source of sources.filter(holdsCameras)) readCameras(source, cameras);
  if (cameras.size === 0) {
    throw new InputError(
      `${sources[0].file}: the cameras' intrinsics are missing. Give COLMAP's cameras.txt together with images.txt.`,
    );
  }
  const holdsPoints = ({ text }: Source): boolean => /^\s*# *3D point list/i.test(text);
  const images = sources.filter((source) => !holdsCameras(source) && !holdsPoints(source)).flatMap(readImages);
  if (images.length === 0) return [...cameras.values()];
  const folders = new Map<Draft, string | undefined>();
  for (const { place, cameraId, path, pose } of images.sort((a, b) => naturalOrder(a.path, b.path))) {
    const camera = cameras.get(cameraId);
    if (!camera)
      throw new InputError(
        `${place}: camera ${cameraId} is missing from the list of cameras. Give the cameras.txt of this model.`,
      );
    camera.poses ??= [];
    camera.poses.push(pose);
    const folder = cameraFolderOf(path);
    folders.set(camera, !folders.has(camera) || folders.get(camera) === folder ? folder : undefined);
  }
  const uses = new Map<string | undefined, number>();
  for (const folder of folders.values()) uses.set(folder, (uses.get(folder) ?? 0) + 1);
  return [...cameras.values()].flatMap((camera) => {
    const folder = folders.get(camera);
    if (camera.poses) return { ...camera, name: (uses.get(folder) === 1 && folder) || camera.name };
    warn(`${camera.file}: ${camera.name} is left out, because no image gives it a pose.`);
    return [];
  });
}

function modelOf({ distortion }: CameraSpec): string {
  if (distortion.model === 'fisheye') return 'OPENCV_FISHEYE';
  if (usedCount(distortion) === 0) return 'PINHOLE';
  return usedCount(distortion) > 4 ? 'FULL_OPENCV' : 'OPENCV';
}

export function formatColmap(cameras: readonly CameraSpec[]): OutputFile[] {
  const cameraLines = cameras.map((camera, i) => {
    const { fx, fy, cx, cy } = camera.intrinsics;
    const model = modelOf(camera);
    const lens = parametersOf(camera.distortion, MODELS[model][1]);
    return `${[i + 1, model, ...camera.size, fx, fy, cx + HALF_PIXEL, cy + HALF_PIXEL, ...lens].join(' ')}\n`;
  });
  let imageId = 0;
  const imageLines = cameras.flatMap((camera, i) =>
    posesOf(camera).map((pose, frame) => {
      const [x, y, z, w] = quaternionFromRotation(rigidFromPose(pose).rotation);
      // COLMAP's reader ends a name at its first space.
      const path = imagePathOf(camera.name.replace(/\s/g, '_'), frame);
      return `${[++imageId, w, x, y, z, ...pose.tvec, i + 1, path].join(' ')}\n\n`;
    }),
  );
  return [
    { part: 'cameras.txt', text: `# CAMERA_ID MODEL WIDTH HEIGHT PARAMS[]\n${cameraLines.join('')}` },
    {
      part: 'images.txt',
      text: `# IMAGE_ID QW QX QY QZ TX TY TZ CAMERA_ID NAME, then a line of points\n${imageLines.join('')}`,
    },
    { part: 'points3D.txt', text: '# 3D point list: empty\n' },
  ];
}

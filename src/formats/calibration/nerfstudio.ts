import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { poseFromRigid, posesOf, rigidFromPose } from '../../camera/pose.js';
import type { CameraSpec } from '../../camera/spec.js';
import { composeRigid, invertRigid, type Rigid } from '../../math/rigid.js';
import { readBytes } from '../../support/read-file.js';
import type { Draft, ReadContext, Size } from './draft.js';
import type { Field } from './fields.js';
import { cameraFolderOf, imagePathOf, naturalOrder } from './frames.js';
import { openCvLens, parametersOf, rigidFromMatrix, rowsOfRigid } from './geometry.js';
import type { Source } from './source.js';
import { jsonText } from './spelling.js';

/** Between OpenCV's camera axes and OpenGL's (y up, looking along −z), either way. */
const FLIP: Rigid = { rotation: Float64Array.of(1, 0, 0, 0, -1, 0, 0, 0, -1), translation: [0, 0, 0] };

/** nerfstudio puts the first pixel's centre at (0.5, 0.5). */
const HALF_PIXEL = 0.5;
const LENS_KEYS = ['k1', 'k2', 'k3', 'k4', 'p1', 'p2'];

/** The keys by which instant-ngp and its kin choose a lens that truthcam lacks. */
const OTHER_LENSES: [keys: string[], lens: string][] = [
  [['latlong', 'equirectangular'], 'panoramic camera'],
  [['orthographic'], 'orthographic camera in this format'],
  [[0, 1, 2, 3, 4].map((i) => `ftheta_p${i}`), 'f-theta lens'],
  [['k5', 'k6'], 'lens with k5 and k6 in this format'],
];

/** One camera with its frames. */
interface Series {
  draft: Draft;
  shots: { path: string; rigid: Rigid }[];
}

/** A key of a frame, or else of the whole file. */
type Lookup = (name: string) => Field | undefined;

/** NeRF-synthetic files leave the size to their PNG images, which they name without the extension. */
function sizeOfImage(file: string, imagePath: string): Size | undefined {
  const path = resolve(
    dirname(file),
    imagePath.replace(/(\.png)?$/i, (ending) => ending || '.png'),
  );
  if (!existsSync(path)) return undefined;
  const bytes = readBytes(path);
  return bytes.length > 24 && bytes.toString('latin1', 12, 16) === 'IHDR'
    ? [bytes.readUInt32BE(16), bytes.readUInt32BE(20)]
    : undefined;
}

function lensOf(find: Lookup, frame: Field): Draft['distortion'] {
  for (const [keys, lens] of OTHER_LENSES) {
    const field = keys.map(find).find((each) => each?.isSet());
    field?.fail(`truthcam has no ${lens}. Use OPENCV or OPENCV_FISHEYE.`);
  }
  const isFisheye = find('is_fisheye')?.isSet();
  const model = find('camera_model')?.text().toUpperCase() ?? 'OPENCV';
  const [k1, k2, k3, k4, p1, p2] =
    find('distortion_params')?.numbers(6) ?? LENS_KEYS.map((key) => find(key)?.number() ?? 0);
  if (model === 'OPENCV_FISHEYE' || isFisheye) {
    if (p1 !== 0 || p2 !== 0) frame.fail("truthcam's fisheye lens has no p1 or p2. Calibrate without them.");
    return { model: 'fisheye', parameters: [k1, k2, k3, k4] };
  }
  if (!/^(OPENCV|(SIMPLE_)?(PINHOLE|RADIAL))$/.test(model)) {
    find('camera_model')?.fail(`truthcam has no "${model}" camera. Use OPENCV or OPENCV_FISHEYE.`);
  }
  if (k4 !== 0) frame.fail("nerfstudio's k4 multiplies r⁸, a term that OpenCV's lens lacks. Calibrate without it.");
  return openCvLens([k1, k2, p1, p2, k3].some(Boolean) ? [k1, k2, p1, p2, k3] : []);
}

function intrinsicsOf(find: Lookup, frame: Field, [width, height]: Size): Draft['intrinsics'] {
  const focal = (axis: string, side: number): number | undefined => {
    const given = find(`fl_${axis}`)?.number();
    const radians = find(`camera_angle_${axis}`)?.number();
    const degrees = (given ?? radians) === undefined ? find(`${axis}_fov`)?.number() : undefined;
    const angle = degrees === undefined ? radians : (degrees * Math.PI) / 180;
    return given ?? (angle === undefined ? undefined : side / (2 * Math.tan(angle / 2)));
  };
  const fx = focal('x', width) ?? frame.fail('the focal length is missing. Add fl_x or camera_angle_x.');
  const cx = (find('cx')?.number() ?? width / 2) - HALF_PIXEL;
  const cy = (find('cy')?.number() ?? height / 2) - HALF_PIXEL;
  return { fx, fy: focal('y', height) ?? fx, cx, cy, skew: 0 };
}

/** Reads a transforms.json. Frames that share a folder and a calibration are one camera's, in the order of their names. */
export function readNerfstudio({ file, root }: Source, context: ReadContext): Draft[] {
  const frames = root.need('frames').items();
  if (frames.length === 0) root.need('frames').fail('is empty, so there is no camera.');
  const cameras = new Map<string, Series>();
  const shared = new Map<string, Field | undefined>();
  let fallbackSize: Size | undefined;
  for (const frame of frames) {
    const find: Lookup = (name) => {
      if (!shared.has(name)) shared.set(name, root.find(name));
      return frame.find(name) ?? shared.get(name);
    };
    const path = frame.find('file_path')?.text() ?? '';
    const [width, height] = [find('w')?.number(), find('h')?.number()];
    let size: Size | undefined = width !== undefined && height !== undefined ? [width, height] : undefined;
    if (!size) {
      fallbackSize ??= context.takeSize() ?? sizeOfImage(file, path);
      size =
        fallbackSize ??
        root.fail(
          'the image size (w and h) is missing, and its images are not beside it. Give the size, as in --size 800x800.',
        );
    }
    const draft = {
      file,
      name: cameraFolderOf(path),
      size,
      intrinsics: intrinsicsOf(find, frame, size),
      distortion: lensOf(find, frame),
    };
    const matrix = frame.need('transform_matrix');
    const values = matrix.numbers(16, 12);
    const key = JSON.stringify(draft);
    const camera: Series = cameras.get(key) ?? { draft, shots: [] };
    camera.shots.push({ path, rigid: composeRigid(FLIP, invertRigid(matrix.check(() => rigidFromMatrix(values)))) });
    cameras.set(key, camera);
  }
  return [...cameras.values()].map(({ draft, shots }) => ({
    ...draft,
    poses: shots.sort((a, b) => naturalOrder(a.path, b.path)).map(({ rigid }) => poseFromRigid(rigid)),
  }));
}

/** The cameras must all be fisheyes or all not, since the file has one `camera_model`. */
export function formatNerfstudio(cameras: readonly CameraSpec[]): string {
  const isFisheye = cameras[0].distortion.model === 'fisheye';
  const calibrationOf = ({ size: [w, h], intrinsics: { fx, fy, cx, cy }, distortion }: CameraSpec): object => {
    const [k1, k2, third, fourth, k3] = parametersOf(distortion, 5);
    const rest = isFisheye ? { k3: third, k4: fourth } : { k3, p1: third, p2: fourth };
    return { w, h, fl_x: fx, fl_y: fy, cx: cx + HALF_PIXEL, cy: cy + HALF_PIXEL, k1, k2, ...rest };
  };
  const frames = cameras.flatMap((camera) =>
    posesOf(camera).map((pose, frame) => ({
      file_path: imagePathOf(camera.name, frame),
      ...(cameras.length > 1 && calibrationOf(camera)),
      transform_matrix: rowsOfRigid(composeRigid(invertRigid(rigidFromPose(pose)), FLIP)),
    })),
  );
  return jsonText({
    camera_model: isFisheye ? 'OPENCV_FISHEYE' : 'OPENCV',
    ...(cameras.length === 1 && calibrationOf(cameras[0])),
    frames,
  });
}

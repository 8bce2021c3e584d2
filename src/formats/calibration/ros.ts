import type { CameraSpec } from '../../camera/spec.js';
import { invertRigid, type Rigid } from '../../math/rigid.js';
import { apply3, identity3 } from '../../math/rotation.js';
import { norm, scaled } from '../../math/vector.js';
import { InputError } from '../../support/errors.js';
import { suggest } from '../../support/suggest.js';
import type { Draft, OutputFile, ReadContext } from './draft.js';
import type { Field } from './fields.js';
import {
  checkedRotation,
  intrinsicsFromMatrix,
  inverseMatrixOf,
  matrixOf,
  openCvLens,
  parametersOf,
  posesFromFirst,
  rectifiedView,
  usedCount,
} from './geometry.js';
import type { Source } from './source.js';
import { listText } from './spelling.js';

const PARAMETER_COUNTS: Record<string, number[]> = {
  plumb_bob: [5, 4, 8, 0],
  rational_polynomial: [8, 12, 14],
  equidistant: [4],
  fisheye: [4],
};

function lensOf(root: Field): Draft['distortion'] {
  const field = root.find('distortion_model');
  const model = field?.text().toLowerCase() || 'plumb_bob';
  if (!Object.hasOwn(PARAMETER_COUNTS, model)) {
    field?.fail(`the model "${model}" is not read. ${suggest(model, Object.keys(PARAMETER_COUNTS))}`);
  }
  const parameters = root.need('distortion_coefficients', 'D').numbers(...PARAMETER_COUNTS[model]);
  return model === 'equidistant' || model === 'fisheye' ? { model: 'fisheye', parameters } : openCvLens(parameters);
}

function cameraOf({ file, root, text }: Source, { warn }: ReadContext): Draft {
  const matrix = root.need('camera_matrix', 'K');
  const values = matrix.numbers(9);
  const name = root.find('camera_name');
  const isBinned = ['binning_x', 'binning_y'].some((key) => (root.find(key)?.number() ?? 0) > 1);
  if (isBinned || root.find('roi')?.find('width')?.number()) {
    warn(`${file}: binning and roi are not applied. The camera is the whole sensor, as it was calibrated.`);
  }
  return {
    file,
    // A serial number such as 0012e4 is a name, although YAML makes a number of it.
    name: typeof name?.use().value === 'number' ? text.match(/^camera_name: *(\S+)/m)?.[1] : name?.text(),
    size: [root.need('image_width', 'width').number(), root.need('image_height', 'height').number()],
    intrinsics: matrix.check(() => intrinsicsFromMatrix(values)),
    distortion: lensOf(root),
  };
}

/** R turns a camera into its rectified frame, and the last column of P shifts the first rectified frame into that. */
function cameraFromRectified({ root }: Source): Rigid | undefined {
  const [rectification, projection] = [root.find('rectification_matrix', 'R'), root.find('projection_matrix', 'P')];
  if (!rectification || !projection) return undefined;
  const [r, p] = [rectification.numbers(9), projection.numbers(12)];
  if (p[0] === 0 || p[5] === 0) return undefined;
  const shift = apply3(inverseMatrixOf({ fx: p[0], skew: p[1], cx: p[2], fy: p[5], cy: p[6] }), [p[3], p[7], p[11]]);
  return invertRigid({ rotation: rectification.check(() => checkedRotation(r)), translation: scaled(shift, -1) });
}

/** Reads camera_info files. Those of a stereo calibration, given together, also yield the poses. */
export function readRos(sources: readonly Source[], context: ReadContext): Draft[] {
  const cameras = sources.map((source) => cameraOf(source, context));
  if (cameras.length === 1) return cameras;
  const rigids = sources.flatMap((source) => cameraFromRectified(source) ?? []);
  if (rigids.length < cameras.length || rigids.every(({ translation }) => norm(translation) === 0)) return cameras;
  return posesFromFirst(rigids).map((pose, i) => ({ ...cameras[i], poses: [pose] }));
}

export function formatRos(cameras: readonly CameraSpec[]): OutputFile[] {
  const view =
    cameras.length > 1
      ? rectifiedView(cameras)
      : { intrinsics: cameras[0].intrinsics, rectifiedFromCamera: [{ rotation: identity3(), translation: [0, 0, 0] }] };
  const rigids = view.rectifiedFromCamera;
  if (
    rigids.every(({ translation }) => norm(translation) === 0) &&
    rigids.some(({ rotation: r }) => r[0] + r[4] + r[8] < 3 - 1e-14)
  ) {
    throw new InputError(
      'ROS files cannot relate cameras that share one centre. Write them one at a time, with --camera.',
    );
  }
  const matrix = (name: string, rows: number, data: ArrayLike<number>): string =>
    `${name}:\n  rows: ${rows}\n  cols: ${data.length / rows}\n  data: ${listText(data)}\n`;
  return cameras.map(({ name, size, intrinsics, distortion }, i) => {
    const k = matrixOf(view.intrinsics);
    const shift = apply3(k, scaled(rigids[i].translation, -1));
    const [model, count] =
      distortion.model === 'fisheye'
        ? ['equidistant', 4]
        : usedCount(distortion) > 5
          ? ['rational_polynomial', 8]
          : ['plumb_bob', 5];
    const text = [
      `image_width: ${size[0]}\nimage_height: ${size[1]}\ncamera_name: ${JSON.stringify(name)}\n`,
      matrix('camera_matrix', 3, matrixOf(intrinsics)),
      `distortion_model: ${model}\n`,
      matrix('distortion_coefficients', 1, parametersOf(distortion, count)),
      matrix('rectification_matrix', 3, rigids[i].rotation),
      matrix(
        'projection_matrix',
        3,
        shift.flatMap((value, row) => [...k.slice(3 * row, 3 * row + 3), value]),
      ),
    ].join('');
    return { part: cameras.length > 1 ? `${i + 1}-${name}.yaml` : undefined, text };
  });
}

import { poseFromRigid } from '../../camera/pose.js';
import type { CameraSpec } from '../../camera/spec.js';
import { invert3, nestedRows } from '../../math/matrix3.js';
import { multiply3, transpose3 } from '../../math/rotation.js';
import { vec3At } from '../../math/vector.js';
import { InputError, within } from '../../support/errors.js';
import type { Draft, ReadContext } from './draft.js';
import { numberAt } from './fields.js';
import {
  checkedRotation,
  intrinsicsFromMatrix,
  inverseMatrixOf,
  matrixOf,
  openCvLens,
  parametersOf,
  rectifiedView,
  rigidOf,
} from './geometry.js';
import type { Source } from './source.js';

const PER_CAMERA = 27;
/** Two quadrangles and two homographies, which follow a stereo pair. */
const RECTIFICATION = 34;

const numbersOf = ({ file, text }: Source): number[] =>
  text
    .split('\n')
    .flatMap((line, i) =>
      (line.replace(/#.*/, '').match(/\S+/g) ?? []).map((word) => numberAt(word, `${file}:${i + 1}`)),
    );

/** A pair's two homographies, as rows, unless the file has none or only zeros in their place. */
export function ivtHomographies(source: Source): number[][][] | undefined {
  const values = numbersOf(source);
  if (values.length !== 1 + 2 * PER_CAMERA + RECTIFICATION) return undefined;
  const matrices = nestedRows(values.slice(-18), 9);
  if (!matrices.every((matrix) => invert3(matrix).every(Number.isFinite))) return undefined;
  return matrices.map((matrix) => nestedRows(matrix, 3));
}

/** Reads an IVT camera file, in its own world. */
export function readIvt(source: Source, { warn }: ReadContext): Draft[] {
  const { file } = source;
  const [count, ...values] = numbersOf(source);
  const needed = count * PER_CAMERA;
  if (values.length !== needed && values.length !== needed + RECTIFICATION) {
    throw new InputError(
      `${file}: an IVT file with a camera count of ${count} has ${1 + needed + (count === 2 ? RECTIFICATION : 0)} numbers, ` +
        `but this has ${1 + values.length}. It may be cut short.`,
    );
  }
  return Array.from({ length: count }, (_, i) =>
    within(`${file}: camera ${i + 1}`, (): Draft => {
      const own = values.slice(i * PER_CAMERA, (i + 1) * PER_CAMERA);
      const { skew, ...intrinsics } = intrinsicsFromMatrix(own.slice(2, 11));
      if (skew !== 0) warn(`${file}: camera ${i + 1}: its skew of ${skew} is ignored, as IVT ignores it.`);
      return {
        file,
        name: count === 2 ? ['left', 'right'][i] : undefined,
        size: [own[0], own[1]],
        intrinsics: { ...intrinsics, skew: 0 },
        distortion: openCvLens(own.slice(11, 15)),
        poses: [poseFromRigid({ rotation: checkedRotation(own.slice(15, 24)), translation: vec3At(own, 8) })],
      };
    }),
  );
}

export function formatIvt(cameras: readonly CameraSpec[], givenHomographies?: number[][][]): string {
  const rows = cameras.map((camera) => {
    const { rotation, translation } = rigidOf(camera);
    return [
      ...camera.size,
      ...matrixOf(camera.intrinsics),
      ...parametersOf(camera.distortion, 4),
      ...rotation,
      ...translation,
    ];
  });
  if (cameras.length === 2) {
    const view = rectifiedView(cameras);
    // Each homography maps a rectified pixel to the camera's undistorted one.
    const homographies = view.rectifiedFromCamera.map(({ rotation }, i) => [
      ...multiply3(matrixOf(cameras[i].intrinsics), multiply3(transpose3(rotation), inverseMatrixOf(view.intrinsics))),
    ]);
    rows.push(
      new Array(8).fill(0),
      new Array(8).fill(0),
      ...(givenHomographies?.map((matrix) => matrix.flat()) ?? homographies),
    );
  }
  return `${cameras.length}\n\n${rows.map((row) => `${row.join(' ')}\n`).join('\n')}`;
}

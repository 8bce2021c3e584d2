import { poseFromRigid } from '../../camera/pose.js';
import type { CameraSpec } from '../../camera/spec.js';
import { composeRigid, identityRigid, invertRigid, type Rigid } from '../../math/rigid.js';
import type { Draft, Size } from './draft.js';
import type { Field } from './fields.js';
import { openCvLens, parametersOf, rigidBetween, rigidFromMatrix, rowsOfRigid } from './geometry.js';
import type { Source } from './source.js';
import { listText } from './spelling.js';

const MEND = 'Calibrate with pinhole-radtan or pinhole-equi.';

function lensOf(camera: Field): Draft['distortion'] {
  const field = camera.need('distortion_model');
  const model = field.text().toLowerCase();
  if (model === 'none') return { model };
  if (/^(radtan|plumb_bob|radial-tangential)$/.test(model))
    return openCvLens(camera.need('distortion_coeffs').numbers(4, 5));
  if (/^equi(distant)?$/.test(model))
    return { model: 'fisheye', parameters: camera.need('distortion_coeffs').numbers(4) };
  return field.fail(`truthcam has no "${model}" lens. ${MEND}`);
}

function rigidAt(field: Field | undefined): Rigid | undefined {
  const values = field?.numbers(16, 12);
  return values && field?.check(() => rigidFromMatrix(values));
}

function cameraFromImu(camera: Field): Rigid | undefined {
  const imuFromCamera = rigidAt(camera.find('T_imu_cam'));
  return rigidAt(camera.find('T_cam_imu')) ?? (imuFromCamera && invertRigid(imuFromCamera));
}

function cameraFromPrevious(camera: Field, previous: Field): Rigid {
  const link = rigidAt(camera.find('T_cn_cnm1'));
  if (link) return link;
  const [own, other] = [cameraFromImu(camera), cameraFromImu(previous)];
  if (own && other) return composeRigid(own, invertRigid(other));
  return camera.fail('T_cn_cnm1, its pose from the camera before, is missing. Add it; the file may be cut short.');
}

/** Reads a camera chain, whose first camera is the world. */
export function readKalibr({ file, root }: Source): Draft[] {
  const keys = root.keys.filter((key) => /^cam\d+$/i.test(key));
  const numberOf = (key: string): number => Number(key.slice(3));
  keys.sort((a, b) => numberOf(a) - numberOf(b));
  let cameraFromFirst = identityRigid();
  return keys.map((key, i) => {
    const camera = root.child(key);
    const model = camera.need('camera_model');
    if (model.text().toLowerCase() !== 'pinhole') model.fail(`truthcam has no "${model.text()}" camera. ${MEND}`);
    if (i > 0) {
      if (numberOf(key) !== numberOf(keys[i - 1]) + 1)
        camera.fail(`cam${numberOf(key) - 1} is missing, so the chain of poses is broken.`);
      cameraFromFirst = composeRigid(cameraFromPrevious(camera, root.child(keys[i - 1])), cameraFromFirst);
    }
    const [fx, fy, cx, cy] = camera.need('intrinsics').numbers(4);
    return {
      file,
      name: camera.find('camera_name')?.text() ?? key,
      size: camera.need('resolution').numbers(2) as Size,
      intrinsics: { fx, fy, cx, cy, skew: 0 },
      distortion: lensOf(camera),
      poses: [poseFromRigid(cameraFromFirst)],
    };
  });
}

export function formatKalibr(cameras: readonly CameraSpec[]): string {
  const lines = cameras.flatMap((camera, i) => {
    const { fx, fy, cx, cy } = camera.intrinsics;
    const link = i > 0 ? rowsOfRigid(rigidBetween(cameras[i - 1], camera)) : [];
    return [
      `cam${i}:`,
      ...link.flatMap((row, r) => [...(r === 0 ? ['  T_cn_cnm1:'] : []), `  - ${listText(row)}`]),
      `  cam_overlaps: [${[...cameras.keys()].filter((other) => other !== i).join(', ')}]`,
      '  camera_model: pinhole',
      `  camera_name: ${JSON.stringify(camera.name)}`,
      `  distortion_coeffs: ${listText(parametersOf(camera.distortion, 4))}`,
      `  distortion_model: ${camera.distortion.model === 'fisheye' ? 'equidistant' : 'radtan'}`,
      `  intrinsics: ${listText([fx, fy, cx, cy])}`,
      `  resolution: [${camera.size.join(', ')}]`,
      `  rostopic: /cam${i}/image_raw`,
    ];
  });
  return `${lines.join('\n')}\n`;
}

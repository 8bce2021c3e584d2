import { readdirSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { createDistortion } from '../camera/lens-registry.js';
import { poseFromRigid, posesOf, rigidFromPose, type VectorPose } from '../camera/pose.js';
import type { CameraSpec } from '../camera/spec.js';
import { composeRigid, invertRigid } from '../math/rigid.js';
import { scaled } from '../math/vector.js';
import { InputError } from '../support/errors.js';
import { suggest } from '../support/suggest.js';
import { addFiles, type LoadContext, resolveInput } from './load-context.js';
import { rigidFromPlacement } from './load-object.js';
import type { RigSpec, SceneSpec } from './schema.js';

/** A frame holds every key that its exposure touches. */
const LONGEST_SHUTTER_FRAMES = 64;

function withPoses({ pose: _pose, poses: _poses, ...camera }: CameraSpec, poses: VectorPose[]): CameraSpec {
  return poses.length === 1 ? { ...camera, pose: poses[0] } : { ...camera, poses };
}

function scaleCamera(camera: CameraSpec, scale: number): CameraSpec {
  if (camera.projection === 'orthographic')
    throw new InputError("scale cannot convert an orthographic camera. Calibrate it in the scene's units.");
  const depthOfField = camera.optics?.depthOfField;
  const optics = depthOfField && {
    ...camera.optics,
    depthOfField: { aperture: depthOfField.aperture * scale, focus: depthOfField.focus * scale },
  };
  return withPoses(
    { ...camera, ...(optics && { optics }) },
    posesOf(camera).map(({ rvec, tvec }) => ({ rvec, tvec: scaled(tvec, scale) })),
  );
}

function placeRig(cameras: CameraSpec[], { pose, poses, place }: RigSpec): CameraSpec[] {
  if ([pose, poses, place].filter(Boolean).length > 1)
    throw new InputError('pose, poses and place each put the rig in the world. Keep one.');
  if (place) {
    const fileFromWorld = invertRigid(rigidFromPlacement(place));
    return cameras.map((camera) =>
      withPoses(
        camera,
        posesOf(camera).map((own) => poseFromRigid(composeRigid(rigidFromPose(own), fileFromWorld))),
      ),
    );
  }
  if (!pose && !poses) return cameras;
  if (cameras.some((camera) => posesOf(camera).length > 1))
    throw new InputError('the cameras of this file move already. Use place to put their paths in the world.');
  const fileFromFirst = invertRigid(rigidFromPose(posesOf(cameras[0])[0]));
  return cameras.map((camera, i) => {
    const cameraFromFirst = composeRigid(rigidFromPose(posesOf(camera)[0]), fileFromFirst);
    return withPoses(
      camera,
      posesOf({ pose, poses }).map((first) =>
        i === 0 ? first : poseFromRigid(composeRigid(cameraFromFirst, rigidFromPose(first))),
      ),
    );
  });
}

/** Some calibrations, such as COLMAP's, are a folder. */
function filesAt(path: string): string[] {
  if (!statSync(path).isDirectory()) return [path];
  // Finder and Explorer leave files of their own, which would make a run's inputs seem changed.
  return readdirSync(path)
    .filter((name) => !/^(\.|(thumbs\.db|desktop\.ini)$)/i.test(name))
    .sort()
    .map((name) => join(path, name))
    .filter((file) => statSync(file).isFile());
}

async function loadRig(rig: RigSpec, context: LoadContext): Promise<CameraSpec[]> {
  const { file, size, select, scale, pose: _pose, poses: _poses, place: _place, ...imaging } = rig;
  const paths = [file].flat().map((path) => resolveInput(context, path));
  const { readCalibration } = await import('../formats/calibration/read-calibration.js');
  // With a scale of the user's, the file's own unit is no cause for a warning.
  const all = await readCalibration(paths, {
    size,
    fps: context.fps,
    units: scale === undefined ? context.units : undefined,
    onWarning: context.warn,
  });
  addFiles(context, paths.flatMap(filesAt));
  const names = all.map((camera) => camera.name);
  const chosen = (select ?? names).map((name) => {
    if (!names.includes(name)) throw new InputError(`select: there is no camera "${name}". ${suggest(name, names)}`);
    return all[names.indexOf(name)];
  });
  return placeRig(
    chosen.map((camera) => ({ ...(scale === undefined ? camera : scaleCamera(camera, scale)), ...imaging })),
    rig,
  );
}

/** Refuses what a camera's schema cannot know to be wrong. */
export function checkCamera(camera: CameraSpec, fps: number): void {
  const { exposure = 0, readout = 0 } = camera.shutter ?? {};
  if (((exposure + readout) * fps) / 1000 > LONGEST_SHUTTER_FRAMES) {
    throw new InputError(
      `shutter: ${exposure + readout} ms spans more than the limit of ${LONGEST_SHUTTER_FRAMES} frames at ${fps} fps. Shorten it, or lower fps.`,
    );
  }
  if (
    camera.optics?.depthOfField &&
    (camera.projection === 'orthographic' || createDistortion(camera.distortion).isAngular)
  ) {
    throw new InputError(
      'optics.depthOfField: only perspective cameras that are no fisheye have it. Use optics.psf for an even blur.',
    );
  }
}

/** A scene's cameras, written out or from calibration files. Each has `pose` or `poses`. */
export async function loadCameras(
  written: NonNullable<SceneSpec['cameras']>,
  context: LoadContext,
): Promise<CameraSpec[]> {
  const isRig = typeof written === 'object' && !Array.isArray(written);
  const areFiles = typeof written === 'string' || (Array.isArray(written) && typeof written[0] === 'string');
  const cameras =
    isRig || areFiles
      ? await loadRig(isRig ? written : { file: written as string | string[] }, context)
      : (written as CameraSpec[]);
  return cameras.map((camera) => (camera.poses ? camera : withPoses(camera, posesOf(camera))));
}

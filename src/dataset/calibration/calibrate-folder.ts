import { existsSync } from 'node:fs';
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Camera } from '../../camera/camera.js';
import { cameraSchema } from '../../camera/spec.js';
import { formatOpenCv } from '../../formats/calibration/opencv-write.js';
import { jsonText } from '../../formats/calibration/spelling.js';
import { stereoXml, suitsOpenCv } from '../../formats/calibration/stereo-xml.js';
import { formatCamerasJson } from '../../formats/calibration/truthcam.js';
import { type Board, checkBoard } from '../../stereo/board.js';
import {
  type BoardView,
  type Calibration,
  calibrateCameras,
  checkViewCount,
} from '../../stereo/calibrate/calibrate.js';
import { CameraModel, type ModelOptions } from '../../stereo/calibrate/single-camera.js';
import { framingWarning, type Rectification, type RectifyOptions } from '../../stereo/rectify.js';
import { type RectificationMap, rectificationMap } from '../../stereo/remap.js';
import { StereoRig } from '../../stereo/stereo-rig.js';
import { writeAtomically } from '../../support/atomic.js';
import { InputError, type Warn, within } from '../../support/errors.js';
import { checkImageSize } from '../../support/limits.js';
import { produceAtomically } from '../../support/produce.js';
import type { RunOptions } from '../../support/progress.js';
import { isSameFile } from '../../support/same-file.js';
import { findBoards } from './find-boards.js';
import { findImageSets, type ImageSet, isFolder } from './image-sets.js';
import { writePictures } from './pictures.js';
import { calibrationReport } from './report.js';

/** What `calibrateFolder` fits and writes. */
export interface CalibrateFolderOptions extends ModelOptions, RunOptions {
  /** Default: the folder of the images' data. */
  out?: string;
  /** Cameras to start from, one for each set of images. Their poses are not used. */
  start?: readonly Camera[];
  /** Lets the two cameras differ in image size. */
  mixedSizes?: boolean;
  rectify?: RectifyOptions;
  /** With false, only `params/` is written: no pictures and no report. */
  pictures?: boolean;
}

const RESULT_VERSION = 1;

/** The cameras that a folder's images give, without writing anything. */
export async function measureFolder(
  data: string,
  board: Board,
  options: CalibrateFolderOptions,
): Promise<{ sets: ImageSet[]; views: BoardView[]; calibration: Calibration }> {
  const { start } = options;
  checkBoard(board);
  const sets = findImageSets(data, options.onWarning);
  const { out = data } = options;
  const pictureFolders = sets.flatMap(({ name }) => [join(out, 'corners', name), join(out, 'rectified', name)]);
  if (sets.some(({ folder }) => pictureFolders.some((target) => isSameFile(folder, target))))
    throw new InputError(`${out}: the pictures written there would replace the images. Choose another --out.`);
  if (existsSync(out) && !isFolder(out)) throw new InputError(`${out}: this is a file. Name a folder for the results.`);
  within(data, () => checkViewCount(sets[0].files.length));
  if (start && start.length !== sets.length) {
    throw new InputError(
      `${data}: it has images of ${sets.length} cameras, but there are ${start.length} to start from. Give one for each.`,
    );
  }
  // A fault in the options is reported before the slow search.
  new CameraModel(start?.[0] ?? { name: sets[0].name, size: [1, 1] }, options);
  const { views, sizes } = await findBoards(sets, board, options);
  const starts = sets.map(({ name, folder }, i) => {
    if (start && String([start[i].width, start[i].height]) !== String(sizes[i])) {
      throw new InputError(
        `${folder}: its images are ${sizes[i].join(' x ')}, but the camera to start from is ${start[i].width} x ${start[i].height}. Start from one of that size.`,
      );
    }
    return start?.[i].with({ name }) ?? { name, size: sizes[i] };
  });
  return { sets, views, calibration: within(data, () => calibrateCameras(board, starts, views, options)) };
}

/** A calibration is worth keeping even if its rig cannot be rectified. */
function rectificationOf(rig: StereoRig, options: RectifyOptions | undefined, warn: Warn): Rectification | undefined {
  try {
    const rectification = rig.rectify(options);
    const framing = framingWarning(rectification);
    if (framing) warn(framing);
    if (rectification.layout === 'horizontal' && rig.T[0] > 0)
      warn(
        'the right camera stands to the left of the left one, so disparities are negative. The folders may be swapped.',
      );
    return rectification;
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    warn(`nothing was rectified: ${error.message}`);
    return undefined;
  }
}

async function writeParameters(
  folder: string,
  board: Board,
  { cameras, quality, views, ...rest }: Calibration,
  rectified: { rig: StereoRig; rectification: Rectification; maps: RectificationMap[] } | undefined,
): Promise<void> {
  const specs = cameras.map((camera) => cameraSchema.parse(camera.toJSON()));
  await writeAtomically(join(folder, 'cameras.json'), formatCamerasJson(specs));
  const result = {
    version: RESULT_VERSION,
    board: { pattern: 'chessboard', ...board },
    ...rest,
    cameras: quality.map((own, i) => ({ name: cameras[i].name, ...own })),
    views: views.map(({ sightings, ...view }) => ({
      ...view,
      sightings: sightings.map((own) =>
        own ? { ...own, pixels: [...own.pixels], residuals: [...own.residuals] } : null,
      ),
    })),
  };
  await writeAtomically(join(folder, 'fit.json'), jsonText(result));
  const xml = join(folder, cameras.length === 2 ? 'stereo_calibration.xml' : 'calibration.xml');
  if (rectified) {
    const { R1, R2, P1, P2, Q, roi1, roi2 } = rectified.rectification;
    const matrices = { E: rectified.rig.E, F: rectified.rig.F, R1, R2, P1, P2, Q, roi1: [roi1], roi2: [roi2] };
    await produceAtomically(xml, (path) => writeFile(path, stereoXml(specs, matrices, rectified.maps)));
  } else {
    // With nothing to hold, the file is still replaced, so that an earlier run's cannot pass for this one's.
    await writeAtomically(xml, formatOpenCv(specs.every(suitsOpenCv) ? specs : [], '.xml'));
  }
}

/**
 * Calibrates the camera or pair whose images are in `data`, and writes `params/`, `corners/`, `rectified/` and
 * `calibration-report.html`. Nothing is written unless the calibration succeeds.
 */
export async function calibrateFolder(
  data: string,
  board: Board,
  options: CalibrateFolderOptions = {},
): Promise<Calibration & { rectification?: Rectification; report?: string }> {
  const { out = data, pictures = true, onWarning } = options;
  if (options.rectify?.size) checkImageSize(...options.rectify.size);
  const { sets, views, calibration } = await measureFolder(data, board, options);
  const { cameras, warnings } = calibration;
  const rig = cameras.length === 2 ? new StereoRig(cameras[0], cameras[1]) : undefined;
  const rectification = rig && rectificationOf(rig, options.rectify, (warning) => warnings.push(warning));
  if (!cameras.every((camera) => suitsOpenCv(cameraSchema.parse(camera.toJSON()))))
    warnings.push('OpenCV has no such lens model, so the XML file holds no cameras. They are in cameras.json.');
  for (const { name, reason } of calibration.dropped) onWarning?.(`view ${name} was dropped: ${reason}.`);
  for (const warning of warnings) onWarning?.(warning);

  const maps = rectification?.cameras.map((rectified, i) => rectificationMap(cameras[i], rectified));
  await writeParameters(
    join(out, 'params'),
    board,
    calibration,
    rig && rectification && maps && { rig, rectification, maps },
  );
  if (!pictures) return { ...calibration, rectification };
  const pixelsOf = (view: number, camera: number) =>
    calibration.views.find(({ name }) => name === views[view].name)?.sightings[camera]?.pixels ??
    views[view].pixels[camera];
  const previews = await writePictures(out, sets, board, pixelsOf, maps, options);
  const report = join(out, 'calibration-report.html');
  await writeAtomically(report, calibrationReport({ board, sets, calibration, rectification, previews }));
  return { ...calibration, rectification, report };
}

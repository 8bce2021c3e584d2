import { existsSync, statSync } from 'node:fs';
import { extname, join, parse } from 'node:path';
import { Camera } from '../../camera/camera.js';
import { type CameraInput, type CameraSpec, cameraSchema } from '../../camera/spec.js';
import { writeAtomically } from '../../support/atomic.js';
import { InputError, type Warn, within } from '../../support/errors.js';
import { readBytes } from '../../support/read-file.js';
import { suggest } from '../../support/suggest.js';
import { validate } from '../../support/validate.js';
import { formatColmap } from './colmap.js';
import type { OutputFile } from './draft.js';
import { formatIvt } from './ivt.js';
import { formatKalibr } from './kalibr.js';
import { type Capacity, lossesOf } from './losses.js';
import { formatNerfstudio } from './nerfstudio.js';
import { formatOpenCv } from './opencv-write.js';
import { formatPycvcam } from './pycvcam.js';
import { formatRos } from './ros.js';
import { formatCamerasJson } from './truthcam.js';

/** A form that `writeCalibration` writes. */
export type CalibrationFormat = 'truthcam' | 'opencv' | 'ros' | 'kalibr' | 'colmap' | 'nerfstudio' | 'ivt' | 'pycvcam';

export interface WriteCalibrationOptions {
  /** Default: `truthcam` for .json, `opencv` for .yml, .yaml and .xml. */
  format?: CalibrationFormat;
  /** Where the format cannot hold the cameras, write the nearest that it can, and warn of the difference. */
  fit?: boolean;
  /** Whether files that hold something else may be replaced. Default true. */
  overwrite?: boolean;
  onWarning?: (message: string) => void;
  /** @internal For an IVT file of a pair. */
  homographies?: number[][][];
}

interface Writer {
  /** Ours has none, because it holds everything. */
  capacity?: Capacity;
  format(cameras: readonly CameraSpec[], extension: string, homographies?: number[][][]): string | OutputFile[];
}

const lenses = ['fisheye'];

const WRITERS: Record<CalibrationFormat, Writer> = {
  truthcam: { format: formatCamerasJson },
  opencv: { format: formatOpenCv, capacity: { openCvParameters: 14, lenses, world: true } },
  ros: { format: formatRos, capacity: { openCvParameters: 8, lenses } },
  kalibr: { format: formatKalibr, capacity: { openCvParameters: 4, lenses } },
  colmap: { format: formatColmap, capacity: { openCvParameters: 8, lenses, world: true, motion: true } },
  nerfstudio: {
    format: formatNerfstudio,
    capacity: { openCvParameters: 5, lenses, oneLensFamily: true, world: true, motion: true },
  },
  ivt: {
    format: (cameras, _extension, homographies) => formatIvt(cameras, homographies),
    capacity: { openCvParameters: 4, lenses: [], world: true, mostCameras: 2 },
  },
  pycvcam: {
    format: formatPycvcam,
    capacity: { openCvParameters: 14, lenses: ['zernike'], world: true, skew: true, orthographic: true },
  },
};

function formatFor(extension: string, named: string | undefined): CalibrationFormat {
  const format =
    named?.toLowerCase() ?? { '.json': 'truthcam', '.yml': 'opencv', '.yaml': 'opencv', '.xml': 'opencv' }[extension];
  if (format !== undefined && Object.hasOwn(WRITERS, format)) return format as CalibrationFormat;
  const known = Object.keys(WRITERS);
  throw new InputError(
    format === undefined
      ? `its name does not tell the format. Add --to with one of: ${known.join(', ')}.`
      : `the format "${named}" is not written. ${suggest(format, known)}`,
  );
}

function suited(cameras: readonly CameraSpec[], format: CalibrationFormat, fit: boolean, warn: Warn): CameraSpec[] {
  const { capacity } = WRITERS[format];
  const rig = [...cameras];
  if (!capacity) return rig;
  const losses = lossesOf(cameras, format, capacity);
  if (losses.length > 0 && !fit) {
    const list =
      losses
        .slice(0, 4)
        .map(({ what }) => what)
        .join('; ') + (losses.length > 4 ? '; and more' : '');
    throw new InputError(
      `${format} files cannot hold ${list}. Add --fit to write the nearest that they can, or choose another format.`,
    );
  }
  for (const { what, mend } of losses) warn(`${format} files cannot hold ${what}. ${mend(rig)}`);
  for (const {
    name,
    size,
    projection: _kind,
    intrinsics,
    distortion: _lens,
    pose: _pose,
    poses: _poses,
    ...imaging
  } of cameras) {
    const plain: Record<string, unknown> = cameraSchema.parse({ name, size, intrinsics });
    const set = Object.entries(imaging).filter(([key, value]) => JSON.stringify(value) !== JSON.stringify(plain[key]));
    if (set.length > 0)
      warn(
        `${format} files hold geometry alone, not the ${set.map(([key]) => key).join(' and ')} of camera "${name}".`,
      );
  }
  return rig;
}

/** Several files go into the folder `path`; or, if that is named as one such file, beside it under its stem. */
function pathOf(path: string, part: string | undefined): string {
  if (part === undefined) return path;
  const { dir, name, ext, base } = parse(path);
  if (!/^\.(json|ya?ml|txt)$/i.test(ext)) return join(path, part);
  return join(dir, base === 'cameras.txt' ? part : `${name}_${part}`);
}

/**
 * Writes cameras as a calibration, and returns the paths written. COLMAP, pycvcam and a ROS rig take several files, for
 * which `path` is a folder. If the format would lose some of the geometry, nothing is written unless `fit` is set.
 */
export async function writeCalibration(
  path: string,
  cameras: readonly (CameraInput | Camera)[],
  options: WriteCalibrationOptions = {},
): Promise<string[]> {
  const { fit = false, overwrite = true, onWarning = () => undefined } = options;
  const extension = extname(path).toLowerCase();
  const output = within(path, () => {
    if (cameras.length === 0) throw new InputError('there is no camera to write.');
    const format = formatFor(extension, options.format);
    const specs = cameras.map((camera, i) =>
      validate(cameraSchema, camera instanceof Camera ? camera.toJSON() : camera, () => `camera ${i + 1}`),
    );
    const written = suited(specs, format, fit, onWarning);
    // Homographies belong to the cameras as they were given.
    return WRITERS[format].format(
      written,
      extension,
      written.every((camera, i) => camera === specs[i]) ? options.homographies : undefined,
    );
  });
  const files = (typeof output === 'string' ? [{ text: output }] : output).map(({ part, text }: OutputFile) => ({
    target: pathOf(path, part),
    text,
  }));
  for (const { target, text } of files.filter((file) => existsSync(file.target))) {
    if (statSync(target).isDirectory()) throw new InputError(`${target}: this is a folder. Name a file to write.`);
    if (!overwrite && statSync(target).size > 0 && !readBytes(target).equals(Buffer.from(text))) {
      throw new InputError(
        `${target}: it exists, and would be replaced. Name another output last, or add --overwrite.`,
      );
    }
  }
  for (const { target, text } of files) await writeAtomically(target, text);
  return files.map(({ target }) => target);
}

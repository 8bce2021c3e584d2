import { existsSync, readdirSync, statSync } from 'node:fs';
import { basename, dirname, join, parse, resolve } from 'node:path';
import { worldPose } from '../../camera/pose.js';
import { type CameraSpec, cameraSchema } from '../../camera/spec.js';
import { InputError, type Warn, within } from '../../support/errors.js';
import { checkFrameCount, LIMITS } from '../../support/limits.js';
import { claimSafeName } from '../../support/names.js';
import { refuseOtherFormats } from '../../support/other-formats.js';
import { inputFileSize } from '../../support/read-file.js';
import { checkLegible } from '../../support/text.js';
import { Unread } from '../../support/unread.js';
import { validate } from '../../support/validate.js';
import { readColmap } from './colmap.js';
import type { Draft, ReadContext, Size } from './draft.js';
import { naturalOrder } from './frames.js';
import { readIvt } from './ivt.js';
import { readKalibr } from './kalibr.js';
import { readMatchId } from './matchid.js';
import { readNerfstudio } from './nerfstudio.js';
import { readOpenCv } from './opencv-read.js';
import { OTHER_CALIBRATIONS } from './other-calibrations.js';
import { readPycvcam } from './pycvcam.js';
import { readRos } from './ros.js';
import { openSource, type Source, type SourceFormat } from './source.js';
import { readTruthcam } from './truthcam.js';
import { reportUnreadKeys, reportUnreadPartners } from './unread.js';

export interface ReadCalibrationOptions {
  /** The image size of cameras whose files hold none: one for all, or one for each of them in turn. */
  size?: readonly [number, number] | readonly (readonly [number, number])[];
  /** The caller's unit of length. glTF is converted to it; any other file that states another gets a warning. */
  units?: 'm' | 'mm';
  onWarning?: (message: string) => void;
  /** Frames a second at which the animated cameras of a glTF file are sampled. Default 25. */
  fps?: number;
  /** @internal For work that never uses the image size: a missing one is made up. */
  sizeIsUnused?: boolean;
}

type Reader = (sources: readonly Source[], context: ReadContext) => Draft[];

const eachOf =
  (read: (source: Source, context: ReadContext) => Draft[]): Reader =>
  (sources, context) =>
    sources.flatMap((source) => read(source, context));

const READERS: Record<SourceFormat, Reader> = {
  truthcam: eachOf(readTruthcam),
  opencv: readOpenCv,
  ros: readRos,
  kalibr: eachOf(readKalibr),
  colmap: readColmap,
  nerfstudio: eachOf(readNerfstudio),
  ivt: eachOf(readIvt),
  pycvcam: readPycvcam,
  matchid: eachOf(readMatchId),
};

const FORMATS =
  'truthcam, OpenCV, ROS, Kalibr, COLMAP text, nerfstudio, IVT, pycvcam, MatchID and glTF files are read.';

/** What may be a calibration, in a folder. */
const TEXT_NAMES = /^(?!\.|(readme|licen[cs]e|notes?|manifest)\.).*\.(json|ya?ml|xml|txt|caldat)$/i;

function unknownFormat(path: string, isEmpty: boolean): InputError {
  if (isEmpty) return new InputError(`${path}: the file is empty. Save or copy it again.`);
  const isBinaryModel = /\.bin$/i.test(path) || existsSync(join(path, 'cameras.bin'));
  const mend = isBinaryModel
    ? 'Turn a binary COLMAP model into text with "colmap model_converter --output_type TXT".'
    : FORMATS;
  return new InputError(`${path}: no calibration was found in it. ${mend}`);
}

/** The calibration files in a folder. A COLMAP model's other files can be huge, and are not opened. */
function sourcesInFolder(folder: string, warn: Warn): Source[] {
  const names = readdirSync(folder).sort(naturalOrder);
  const wanted = names.includes('cameras.txt') ? /^(cameras|images)\.txt$/ : TEXT_NAMES;
  const sources = names.filter((name) => wanted.test(name)).map((name) => openSource(join(folder, name)));
  const known = sources.filter(({ format }) => format);
  // An output folder has a manifest beside its cameras.json.
  const own = known.filter(({ file }) => basename(file) === 'cameras.json');
  if (own.length > 0) return own;
  if (known.length === 0) throw unknownFormat(folder, false);
  if (known.some(({ format }) => format !== known[0].format)) {
    throw new InputError(`${folder}: it holds calibrations in several formats. Name the files that you mean.`);
  }
  new Unread(['file', 'files'])
    .meet(sources.flatMap(({ file, format }) => (format ? [] : basename(file))))
    .report((message) => warn(`${folder}: ${message}`), 'No calibration of a known format is in there.');
  return known;
}

function openAll(paths: readonly string[], warn: Warn): Source[] {
  const sources = paths.flatMap((path) => {
    if (existsSync(path) && statSync(path).isDirectory()) return sourcesInFolder(path, warn);
    const source = openSource(path);
    if (!source.format) throw unknownFormat(path, source.text.trim() === '');
    return source;
  });
  const seen = new Set<string>();
  for (const { file, format } of sources) {
    // Two cameras may share a pycvcam transform, and two OpenCV cameras one file of intrinsics.
    if (seen.has(resolve(file)) && format !== 'pycvcam' && format !== 'opencv')
      throw new InputError(`${file}: it is listed twice. List it once.`);
    seen.add(resolve(file));
  }
  const [only, ...others] = sources;
  const images = join(dirname(only.file), 'images.txt');
  if (others.length === 0 && only.format === 'colmap' && basename(only.file) === 'cameras.txt' && existsSync(images)) {
    if (inputFileSize(images) <= LIMITS.documentBytes) return [only, openSource(images)];
    warn(`${images}: past the limit of 64 MB, so the poses are not read. Empty its lines of points.`);
  }
  return sources;
}

/** Reads files other than glTF. One in another program's format is named as such, whatever it tripped over. */
function readSources(paths: readonly string[], context: ReadContext): { sources: Source[]; drafts: Draft[] } {
  try {
    const sources = paths.length > 0 ? openAll(paths, context.warn) : [];
    const formats = new Set(sources.flatMap(({ format }) => format ?? []));
    const drafts = [...formats].flatMap((format) =>
      READERS[format](
        sources.filter((source) => source.format === format),
        context,
      ),
    );
    for (const source of sources) reportUnreadKeys(source, context.warn);
    reportUnreadPartners(sources, context.warn);
    return { sources, drafts };
  } catch (error) {
    const filesAt = (path: string): string[] =>
      existsSync(path) && statSync(path).isDirectory()
        ? readdirSync(path).flatMap((name) => (TEXT_NAMES.test(name) ? join(path, name) : []))
        : [path];
    for (const file of paths.flatMap(filesAt))
      if (existsSync(file) && statSync(file).isFile()) refuseOtherFormats(file, OTHER_CALIBRATIONS);
    throw error;
  }
}

function toSpec(draft: Draft, name: string, size: Size | undefined): CameraSpec {
  const { file, projection, intrinsics, distortion, poses = [worldPose()], imaging } = draft;
  if (!size) {
    throw new InputError(
      `${file}: the image size of camera "${name}" is missing. Give it, as in --size 1920x1080, or as "size" in a scene.`,
    );
  }
  within(file, () => checkFrameCount(poses.length));
  const posing = poses.length > 1 ? { poses } : { pose: poses[0] };
  const camera = { name, size, ...(projection && { projection }), intrinsics, distortion, ...posing, ...imaging };
  return validate(cameraSchema, camera, () => `${file}: camera "${name}"`);
}

/**
 * Reads the cameras of a calibration, whose format is told from its content. A rig that is spread over several files
 * is given as a list, or as their folder. A file keeps its own world and its lengths; without a pose, the first camera
 * is the world.
 */
export async function readCalibration(
  paths: string | readonly string[],
  options: ReadCalibrationOptions = {},
): Promise<CameraSpec[]> {
  const { onWarning: warn = () => undefined, size = [] } = options;
  if (typeof paths !== 'string' && paths.length === 0)
    throw new InputError('no calibration file is given. Name at least one.');
  const sizes = (typeof size[0] === 'number' ? [size] : size) as Size[];
  let taken = 0;
  const takeSize = (): Size | undefined => (sizes.length === 1 ? sizes[0] : sizes[taken++]);
  const context: ReadContext = { warn, units: options.units, takeSize };
  const isGltf = (path: string): boolean => /\.gl(b|tf)$/i.test(path);
  const others = [paths].flat().filter((path) => !isGltf(path));
  const { sources, drafts } = readSources(others, context);
  for (const path of [paths].flat().filter(isGltf)) {
    const { readGltfCameras } = await import('../gltf/cameras.js');
    drafts.push(...(await readGltfCameras(path, context, options.fps)));
  }

  const takenNames = new Set<string>();
  const guessed = new Set(sources.filter(({ isGuessed }) => isGuessed).map(({ file }) => file));
  const cameras = drafts.map((draft, i) => {
    if (guessed.has(draft.file)) checkLegible(draft.name ?? '', () => `${draft.file}: the name of camera ${i + 1}`);
    const name = claimSafeName(draft.name || (drafts.length > 1 ? parse(draft.file).name : 'camera'), takenNames);
    if (i > 0 && !draft.poses) {
      warn(
        `${draft.file}: the pose of camera "${name}" is missing, so it is at the world's origin. List the file that holds it too.`,
      );
    }
    if (
      draft.size &&
      sizes.length === 1 &&
      String(draft.size) !== String(sizes[0]) &&
      drafts.every((other) => other.size)
    ) {
      warn(
        `${draft.file}: camera "${name}" keeps its own size, ${draft.size.join('x')}. A given size serves only files that hold none.`,
      );
    }
    return toSpec(draft, name, draft.size ?? context.takeSize() ?? (options.sizeIsUnused ? [1, 1] : undefined));
  });
  if (sizes.length > 1 && taken !== sizes.length) {
    throw new InputError(
      `${sizes.length} sizes are given, but ${taken} cameras lack one. Give one for all, or one for each.`,
    );
  }
  return cameras;
}

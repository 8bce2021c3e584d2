import { basename, join, parse } from 'node:path';
import type { FrameSource } from '../../formats/frame-source.js';
import { isImageName } from '../../formats/image-sequence.js';
import { openFrames } from '../../formats/open-frames.js';
import { encodePng } from '../../image/image-file.js';

import { writeAtomically } from '../../support/atomic.js';
import { InputError } from '../../support/errors.js';
import type { RunOptions } from '../../support/progress.js';
import type { Lens, Point } from '../geometry.js';
import { checkOutputs } from '../outputs.js';
import { formatTransformation, type Transformation } from '../transformation-file.js';
import { Background } from './background.js';
import { findStart } from './find-start.js';
import { fitGeometries, type Geometry, type Sizes } from './model.js';
import { fitMoving, LENS_FRAMES, motionOf, residualOf, rootMeanSquare, spread } from './poses.js';

import { type Sighting, track } from './track.js';
import { staticUncertaintyOf, uncertaintyOf } from './uncertainty.js';

/** How `camcordFit` searches, and where it writes. */
export interface CamcordFitOptions extends RunOptions {
  /** The transformation file to write. Its background goes beside it, as `NAME-background.png`. */
  out: string;
  /** The default, `auto`, gives one pose unless the picture moves by over 0.1 px RMS and 1.5 times a frame's uncertainty. */
  motion?: 'auto' | 'static' | 'moving';
  /** The time in the reference, in seconds, at which the copy starts. The default is to search for it. */
  offset?: number;
  /** The frame rate of image sequences. The default is 25. */
  fps?: number;
}

/** The transformation that `camcordFit` wrote, and how well it fits. */
export interface CamcordFitResult {
  transformation: Transformation;
  /** The RMS distance, in the copy's pixels, between where the better half of the tiles are seen and where it puts them. */
  residual: number;
  /** The likely RMS error of a pose over the whole display, in the copy's pixels, from the tiles' scatter and the film's own motion. */
  uncertainty: number;
  /** How many of the copy's frames were aligned, of how many. */
  matchedFrames: number;
  frames: number;
  offset: number;
}

const STILL_PIXELS = 0.1;
const DOUBTFUL_PIXELS = 0.25;

/** A single pose is fitted to this many frames. */
const STATIC_FRAMES = 32;
/** A long copy keeps only this many tiles of each frame, so that its memory stays small. */
const KEPT_TILES = { all: 40_000, least: 150 };

const rounded = (value: number, digits: number): number => Number(value.toFixed(digits));

function describe(
  times: readonly number[],
  geometries: readonly Geometry[],
  { camera, display }: Sizes,
): Transformation {
  const lens = Object.fromEntries(Object.entries(geometries[0].lens).map(([key, value]) => [key, rounded(value, 8)]));
  return {
    version: 1,
    display: [display.width, display.height],
    camera: [camera.width, camera.height],
    lens: lens as unknown as Lens,
    loop: false,
    poses: geometries.map(({ corners }, i) => ({
      time: rounded(times[i], 9),
      corners: corners.map(([x, y]) => [rounded(x, 4), rounded(y, 4)]) as [Point, Point, Point, Point],
    })),
  };
}

/**
 * Measures how a camera saw a display, from an original and its filmed copy, and writes it as a transformation file.
 * Each is a video, an image, or frame zero of a sequence.
 * @throws InputError if they do not show the same picture.
 */
export async function camcordFit(
  referencePath: string,
  copyPath: string,
  options: CamcordFitOptions,
): Promise<CamcordFitResult> {
  const { out, motion = 'auto', onWarning, onProgress, signal } = options;
  const open = (path: string): Promise<FrameSource> =>
    openFrames(path, { onWarning, fps: isImageName(path) ? options.fps : undefined });
  const [reference, copy] = [await open(referencePath), await open(copyPath)];
  const backgroundPath = join(parse(out).dir, `${parse(out).name}-background.png`);
  checkOutputs([out, backgroundPath], [...reference.files, ...copy.files]);
  const sizes = { camera: copy, display: reference };
  const unrelated = new InputError(
    `${copyPath} does not show ${referencePath}: the pictures are unrelated, or have too little detail to match. ` +
      'Give the original first and its filmed copy second.',
  );
  const start = await findStart(reference, copy, sizes, options.offset, signal);
  if (!start) throw unrelated;

  const keptTiles = Math.max(KEPT_TILES.least, Math.ceil(KEPT_TILES.all / (copy.duration * copy.fps)));
  const sightings: Sighting[] = [];
  let background: Background | undefined;
  let frames = 0;
  for await (const { image, until, sighting } of track(reference, copy, start, sizes)) {
    signal?.throwIfAborted();
    frames++;
    onProgress?.({ done: until, total: copy.duration, label: `frame ${frames}` });
    if (!sighting) continue;
    const surest = sighting.matches
      .toSorted((a, b) => a.uncertainty - b.uncertainty)
      .slice(0, Math.max(keptTiles, sighting.matches.length / 2));
    sightings.push({ ...sighting, matches: spread(surest, keptTiles) });
    background ??= new Background(image);
    background.add(image);
  }
  if (!background) throw unrelated;
  if (sightings.length < frames) {
    onWarning?.(
      `${copyPath}: ${frames - sightings.length} of ${frames} frames match nothing, so their poses are taken from the others.`,
    );
  }

  const moving = fitMoving(sightings, sizes);
  const pooled = spread(sightings, STATIC_FRAMES).map(({ matches }) => matches);
  const [single] = fitGeometries([moving[moving.length >> 1]], [pooled.flat()], sizes);
  const frameUncertainty = rootMeanSquare(
    spread([...sightings.keys()], LENS_FRAMES).map((i) => uncertaintyOf([moving[i]], [sightings[i].matches], sizes, 0)),
  );
  const movement = motionOf(sightings, moving, single, sizes);
  const isStill = movement <= Math.max(STILL_PIXELS, 1.5 * frameUncertainty);
  const isStatic = motion === 'auto' ? isStill || sightings.length === 1 : motion === 'static';
  const geometries = isStatic ? [single] : moving;
  const transformation = describe(isStatic ? [0] : sightings.map(({ time }) => time), geometries, sizes);
  const glow = 3 + 3 * Math.sqrt(Math.max(0, start.alignment.blurVariance));
  const surroundings = background.finish(geometries[0], sizes, isStatic, glow);
  if (surroundings) {
    await writeAtomically(backgroundPath, await encodePng(surroundings, 6));
    transformation.background = basename(backgroundPath);
  }
  await writeAtomically(out, formatTransformation(transformation));
  const residual = rootMeanSquare(
    sightings.map((sighting, i) => residualOf(sighting, isStatic ? single : moving[i], sizes)),
  );

  // One pose is wrong by whatever motion the frames' own errors do not account for.
  const unexplained = Math.sqrt(Math.max(0, movement ** 2 - frameUncertainty ** 2));
  const uncertainty = isStatic
    ? Math.hypot(staticUncertaintyOf(single, pooled, sizes), unexplained)
    : uncertaintyOf(
        spread(moving, LENS_FRAMES),
        spread(sightings, LENS_FRAMES).map(({ matches }) => matches),
        sizes,
        5,
      );
  if (!(uncertainty <= DOUBTFUL_PIXELS)) {
    onWarning?.(
      `the fit is uncertain by ${uncertainty.toFixed(2)} px. Film a still picture with sharp detail out to its corners.`,
    );
  }
  return { transformation, residual, uncertainty, matchedFrames: sightings.length, frames, offset: start.offset };
}

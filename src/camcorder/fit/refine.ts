import type { StoredImage } from '../../image/image.js';
import { NO_LENS } from '../geometry.js';
import { speedOf } from './activity.js';
import { geometryFromPairs } from './consensus.js';
import { type Feature, findFeatures, matchFeatures } from './features.js';
import { createProjector, fitGeometries, type Geometry, type Sizes } from './model.js';
import { blur, lumaOf, type Plane, pyramidOf } from './plane.js';
import { type Comparison, compareTiles, renderReference, SMOOTHING, shrinkOf } from './tiles.js';

/** A frame of either film. What is derived from it is computed on first use. */
export class Picture {
  private planes?: Plane[];
  private smoothed?: Plane[];
  private found?: Feature[];

  /** See `speedOf`. A lone image has none. */
  speed?: Plane;
  /** The pyramids of the frames before and after. */
  neighbours: Plane[][] = [];

  constructor(readonly image: StoredImage) {}

  setNeighbours(neighbours: readonly Picture[]): void {
    if (this.speed || neighbours.length === 0) return;
    const coarse = ({ pyramid }: Picture): Plane =>
      pyramid.find(({ data }) => data.length <= MOST_PIXELS / 8) ?? pyramid[0];
    this.speed = speedOf(coarse(this), neighbours.map(coarse));
    this.neighbours = neighbours.map(({ pyramid }) => pyramid);
  }

  get pyramid(): Plane[] {
    this.planes ??= pyramidOf(lumaOf(this.image));
    return this.planes;
  }

  /** The scales at which a copy is compared, the coarsest first. */
  get levels(): Plane[] {
    this.smoothed ??= this.pyramid
      .filter(({ data, step }) => data.length <= MOST_PIXELS && (data.length >= LEAST_PIXELS || step === 1))
      .map((plane) => blur(plane, SMOOTHING))
      .reverse();
    return this.smoothed;
  }

  get features(): Feature[] {
    this.found ??= findFeatures(this.pyramid[0]);
    return this.found;
  }
}

export interface Estimate {
  geometry: Geometry;
  /** The copy's blur beyond the reference's, in camera pixels squared. */
  blurVariance: number;
}

export type Alignment = Estimate & Comparison;

const MOST_PIXELS = 1_000_000;
const LEAST_PIXELS = 16_000;
const LEAST_MATCHES = 16;
/** Of the textured tiles. Between unrelated pictures, chance stays far below it. */
const LEAST_MATCHED_SHARE = 0.3;
const LARGEST_MISMATCH = 0.6;
const MOST_ROUNDS = 6;
/** In pixels of a level: a smaller move ends the work there. */
const SETTLED = { coarse: 0.5, finest: 0.1 };

const typicalMove = (a: Geometry, b: Geometry, { matches }: Comparison, sizes: Sizes): number => {
  const [before, after] = [a, b].map((geometry) => createProjector(geometry, sizes));
  const moves = matches.map(({ camera }) => {
    const [[u, v], [newU, newV]] = [before(...camera), after(...camera)];
    return Math.hypot(newU - u, newV - v);
  });
  return Math.sqrt(moves.reduce((sum, move) => sum + move * move, 0) / moves.length) / shrinkOf(b, sizes);
};

/** Refines a geometry on intensities, from coarse to fine. Undefined where the pictures do not agree under it. */
export function refine(
  reference: Picture,
  copy: Picture,
  start: Estimate,
  sizes: Sizes,
  freesLens: boolean,
): Alignment | undefined {
  let { geometry, blurVariance } = start;
  let comparison: Comparison | undefined;
  // A blend of frames matters only at the finest scale.
  const alone = { pyramid: reference.pyramid, speed: reference.speed };
  for (const level of copy.levels) {
    const isFinest = level === copy.levels.at(-1);
    for (let round = 0; round < MOST_ROUNDS; round++) {
      comparison = compareTiles(isFinest ? reference : alone, level, geometry, sizes, blurVariance);
      if (comparison.matches.length < LEAST_MATCHES) break;
      const before = geometry;
      [geometry] = fitGeometries([geometry], [comparison.matches], sizes, freesLens ? (isFinest ? 5 : 1) : 0);
      if (isFinest)
        blurVariance = Math.min(
          Math.max(blurVariance + comparison.extraBlur, -0.4 * level.step ** 2),
          64 * level.step ** 2,
        );
      if (typicalMove(before, geometry, comparison, sizes) < level.step * SETTLED[isFinest ? 'finest' : 'coarse'])
        break;
    }
  }
  if (!comparison || comparison.mismatch > LARGEST_MISMATCH) return undefined;
  const isEnough = comparison.matches.length >= Math.max(LEAST_MATCHES, LEAST_MATCHED_SHARE * comparison.texturedTiles);
  return isEnough ? { ...comparison, geometry, blurVariance } : undefined;
}

/** A few quick rounds at the coarsest scale, which tell how well two frames can be made to agree. */
export function roughFit(reference: Picture, copy: Picture, start: Geometry, sizes: Sizes): Geometry {
  let geometry = { ...start, lens: { ...NO_LENS, k1: start.lens.k1 } };
  for (let round = 0; round < 4; round++) {
    const { matches } = compareTiles(reference, copy.levels[0], round === 0 ? start : geometry, sizes, 0);
    if (matches.length < LEAST_MATCHES) return start;
    [geometry] = fitGeometries([geometry], [matches], sizes, 1);
  }
  return geometry;
}

/** Aligns two pictures with nothing known: by their features, then on intensities. */
export function align(reference: Picture, copy: Picture, sizes: Sizes): Alignment | undefined {
  const geometry = geometryFromPairs(matchFeatures(copy.features, reference.features), sizes);
  return geometry && refine(reference, copy, { geometry, blurVariance: 0 }, sizes, true);
}

/** 1 − the squared correlation of the two pictures' fine detail, at the coarsest scale. It is quick, and 0 at best. */
export function unlikeness(reference: Picture, copy: Picture, geometry: Geometry, sizes: Sizes): number {
  const [seen] = copy.levels;
  const [[rendered], inView] = renderReference(
    [reference.pyramid],
    seen,
    createProjector(geometry, sizes),
    shrinkOf(geometry, sizes),
  );
  const [a, b] = [blur(rendered, SMOOTHING).data, seen.data];
  let [aa, bb, ab] = [1e-9, 1e-9, 0];
  // Differences along rows, which a rolling shutter's bands leave alone.
  for (let at = 3; at < a.length - 3; at++) {
    if (!inView[at - 3] || !inView[at + 3] || !inView[at - 3 * seen.width] || !inView[at + 3 * seen.width]) continue;
    const da = a[at + 1] - a[at - 1];
    const db = b[at + 1] - b[at - 1];
    aa += da * da;
    bb += db * db;
    ab += da * db;
  }
  return 1 - (ab * Math.abs(ab)) / (aa * bb);
}

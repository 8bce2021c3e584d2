import { createProjector, errorInPixels, fitGeometries, type Geometry, type Sizes } from './model.js';
import { median } from './plane.js';
import type { Sighting } from './track.js';

/** The lens is fitted to this many frames at once. */
export const LENS_FRAMES = 8;

/** At most `count` items, evenly spread. */
export function spread<Item>(items: readonly Item[], count: number): Item[] {
  const kept = Math.min(count, items.length);
  return Array.from({ length: kept }, (_, i) => items[Math.floor(((i + 0.5) * items.length) / kept)]);
}

export const rootMeanSquare = (values: readonly number[]): number =>
  Math.sqrt(values.reduce((sum, value) => sum + value * value, 0) / values.length);

/** A pose for each sighting, with one lens. */
export function fitMoving(sightings: readonly Sighting[], sizes: Sizes): Geometry[] {
  const chosen = spread(sightings, LENS_FRAMES);
  const [{ lens }] = fitGeometries(
    chosen.map(({ geometry }) => geometry),
    chosen.map(({ matches }) => matches),
    sizes,
  );
  return sightings.flatMap(({ geometry, matches }) => fitGeometries([{ ...geometry, lens }], [matches], sizes, 0));
}

/** How far, in camera pixels, each sighting's own pose is from a single one. */
export function motionOf(
  sightings: readonly Sighting[],
  moving: readonly Geometry[],
  single: Geometry,
  sizes: Sizes,
): number {
  const steady = createProjector(single, sizes);
  const moves = sightings.map(({ matches }, i) => {
    const project = createProjector(moving[i], sizes);
    return rootMeanSquare(
      spread(matches, 50).map(({ camera }) => errorInPixels(steady, { camera, display: project(...camera) })),
    );
  });
  return rootMeanSquare(moves);
}

/** In camera pixels, over the half of the tiles that are surest of their place. */
export function residualOf({ matches }: Sighting, geometry: Geometry, sizes: Sizes): number {
  const project = createProjector(geometry, sizes);
  const typical = median(matches.map(({ uncertainty }) => uncertainty));
  return rootMeanSquare(
    matches.filter(({ uncertainty }) => uncertainty <= typical).map((match) => errorInPixels(project, match)),
  );
}

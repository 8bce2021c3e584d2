import type { Camera } from '../camera/camera.js';
import { norm, subtract, vec3At } from '../math/vector.js';
import { boundsCentre, boundsDiagonal, boundsOf } from '../mesh/triangle-mesh.js';
import { gridRays } from '../trace/pixel-rays.js';
import type { RayBatch } from '../trace/ray-batch.js';
import type { Scene } from './scene.js';
import { Shots } from './shots.js';
import { lensOf, type Shot } from './stage.js';
import { View } from './view.js';

/** How large an object appears to a camera. */
export interface Sighting {
  /** Scene units that a pixel spans at the object, square-on: the median over its visible part. */
  unitsPerPixel: number;
  /** Pixels across the whole object. */
  extentPx: number;
}

/** A quick look at a scene before it is rendered. */
export interface Survey {
  /** By object and camera; undefined where the object is not in the picture in any frame looked at. */
  sightings: (Sighting | undefined)[][];
  warnings: string[];
}

const GRID = 49;
const SMALLEST_SPECKLE_PX = 3;
const TINY_PX = 8;

/** Kept by lens, since a batch's jobs mostly have the same ones. */
const coarseViews = new WeakMap<Camera, { rays: RayBatch; outside: number }>();

/** A grid of a lens's rays, and the share of its pixels that have none. */
function coarseViewOf(lens: Camera): { rays: RayBatch; outside: number } {
  let view = coarseViews.get(lens);
  if (!view) {
    const [rays, finer] = [GRID, 2 * GRID].map((side) => gridRays(lens, 0, 0, lens.width - 1, lens.height - 1, side));
    view = { rays, outside: finer.x.filter(Number.isNaN).length / finer.count };
    coarseViews.set(lens, view);
  }
  return view;
}

/** For each object, the distances to it along a grid of rays; or, if the grid misses it, to its vertices in the picture. */
function distancesTo(shot: Shot, camera: number): number[][] {
  const { bodies, parts, partOfTriangle, firstVertex, cameras } = shot.stage;
  const still = {
    ...shot,
    stage: { ...shot.stage, samples: 1 / 64, cameras: cameras.map((spec) => ({ ...spec, shutter: undefined })) },
  };
  const view = new View(still, camera, shot.frame);
  const { width, height } = view.camera;
  const { rays } = coarseViewOf(view.camera);
  view.moveTo(0);
  view.trace(rays);
  const distances = bodies.map((): number[] => []);
  for (let i = 0; i < rays.count; i++)
    if (rays.triangle[i] >= 0) distances[parts[partOfTriangle[rays.triangle[i]]].object].push(rays.t[i]);
  const pixel = new Float64Array(2);
  for (const [object, found] of distances.entries()) {
    const vertices = view.vertices.subarray(3 * firstVertex[object], 3 * firstVertex[object + 1]);
    for (let vertex = -1; found.length === 0 && 3 * vertex < vertices.length; vertex++) {
      const point = vertex < 0 ? boundsCentre(boundsOf(vertices)) : vec3At(vertices, vertex);
      if (!view.camera.pixelFromCamera(...point, pixel) || (view.kind === 'parallel' && point[2] <= 0)) continue;
      if (pixel[0] >= -0.5 && pixel[0] <= width - 0.5 && pixel[1] >= -0.5 && pixel[1] <= height - 0.5)
        found.push(view.kind === 'sphere' ? norm(point) : point[2]);
    }
  }
  view.release();
  return distances;
}

function fieldWarning(lens: Camera): string | undefined {
  const { outside } = coarseViewOf(lens);
  if (outside === 0) return undefined;
  return (
    `${outside < 0.01 ? 'some' : `about ${Math.round(100 * outside)} %`} of its pixels lie outside the valid field of its lens model, ` +
    'past a fold or pole. They are misses, and show the background.'
  );
}

function objectWarnings(scene: Scene, object: number, sightings: (Sighting | undefined)[]): string[] {
  const { body, deformation } = scene.objects[object];
  const speckle = body.materials.find((material) => material.speckle)?.speckle;
  const seen = sightings.flatMap((sighting, camera) =>
    sighting ? [{ ...sighting, camera: scene.cameras[camera].name }] : [],
  );
  const { min, max } = boundsOf(body.mesh.positions);
  const size = `${subtract(max, min)
    .map((side) => +side.toPrecision(3))
    .join(' x ')} ${scene.spec.units}`;
  // In a crowd, things out of sight are ordinary.
  const matters = speckle || deformation || body.elements || scene.objects.length === 1;
  if (seen.length === 0)
    return matters
      ? [
          `it is out of view of every camera. It measures ${size}: check its position, the cameras' poses and the units.`,
        ]
      : [];
  const extentPx = Math.max(...seen.map((sighting) => sighting.extentPx));
  if (matters && extentPx < TINY_PX)
    return [
      `it is tiny: ${extentPx.toPrecision(2)} px across. It measures ${size}: check the units, or give it a scale.`,
    ];
  return seen.flatMap(({ camera, unitsPerPixel }) => {
    const diameterPx = (speckle?.diameter ?? Infinity) / unitsPerPixel;
    if (diameterPx >= SMALLEST_SPECKLE_PX - 1e-6) return [];
    const needed = Number((1.05 * SMALLEST_SPECKLE_PX * unitsPerPixel).toPrecision(2));
    return [
      `its speckles are ${Math.floor(100 * diameterPx) / 100} px across in camera "${camera}". Under 3 px they alias and bias DIC: use a diameter of ${needed} or more.`,
    ];
  });
}

/** Looks at the first, middle and last frame. */
export async function surveyScene(scene: Scene): Promise<Survey> {
  const { stage } = scene;
  const sightings = stage.bodies.map(() => stage.cameras.map((): Sighting | undefined => undefined));
  const diagonals = stage.bodies.map(({ mesh }) => boundsDiagonal(boundsOf(mesh.positions)));
  const warnings = [...scene.warnings];
  const shots = new Shots(scene);
  for (const frame of new Set([0, scene.frames >> 1, scene.frames - 1])) {
    const shot = await shots.at(frame);
    for (const [camera, { name, intrinsics, projection }] of stage.cameras.entries()) {
      const warning = frame === 0 && fieldWarning(lensOf(stage, camera));
      if (warning) warnings.push(`camera "${name}": ${warning}`);
      if (sightings.every((byCamera) => byCamera[camera])) continue;
      for (const [object, distances] of distancesTo(shot, camera).entries()) {
        if (distances.length === 0) continue;
        const distance = projection === 'orthographic' ? 1 : distances.sort((a, b) => a - b)[distances.length >> 1];
        const unitsPerPixel = distance / Math.sqrt(intrinsics.fx * intrinsics.fy);
        sightings[object][camera] ??= { unitsPerPixel, extentPx: diagonals[object] / unitsPerPixel };
      }
    }
  }
  for (const [object, { name }] of stage.bodies.entries()) {
    for (const warning of objectWarnings(scene, object, sightings[object]))
      warnings.push(`object "${name}": ${warning}`);
  }
  if (stage.cameras.length === 1 && scene.spec.outputs.truth.includes('match'))
    warnings.push('outputs.truth: match needs a second camera, so none is written.');
  if (scene.frames === 1 && scene.spec.outputs.truth.includes('flow'))
    warnings.push('outputs.truth: flow needs a second frame, so none is written.');
  return { sightings, warnings };
}

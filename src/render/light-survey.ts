import type { LightSpec } from '../scene/schema.js';
import type { Shot } from '../scene/stage.js';
import { View } from '../scene/view.js';
import { gridRays } from '../trace/pixel-rays.js';
import { Lighting } from './lighting.js';

const GRID = 49;

/** The light on what a camera sees, at a grid of its pixels. */
export interface LightSurvey {
  /** The share of the rays that hit anything. */
  coverage: number;
  /** For each hit on a material that needs light: what arrives there, in its brightest channel. */
  arriving: number[];
  /** The same for each light alone, as if nothing cast a shadow. */
  byLight: number[][];
}

export function surveyLight(shot: Shot, camera: number): LightSurvey {
  const cameras = shot.stage.cameras.map((spec) => ({ ...spec, shutter: undefined }));
  const stage = { ...shot.stage, samples: 1 / 64, cameras };
  const view = new View({ ...shot, stage }, camera, shot.frame);
  try {
    const rays = gridRays(view.camera, 0, 0, view.camera.width - 1, view.camera.height - 1, GRID);
    view.moveTo(0);
    view.trace(rays);
    const hits = Int32Array.from(rays.triangle.keys()).filter((ray) => rays.triangle[ray] >= 0);
    const lit = hits.filter((ray) => !stage.parts[stage.partOfTriangle[rays.triangle[ray]]].material.unlit);
    const gather = (lights: LightSpec[]): number[] => {
      // The stage is this function's own copy, and a `Lighting` takes its lights as it is made.
      stage.lights = lights;
      const lighting = new Lighting(view, rays.count);
      lighting.gather(rays, lit);
      return Array.from(lit, (ray) => Math.max(...lighting.incoming.map((channel) => channel[ray])));
    };
    const { lights } = shot.stage;
    return {
      coverage: hits.length / rays.count,
      arriving: gather(lights),
      byLight: lights.map((light) => gather([light.type === 'ambient' ? light : { ...light, shadows: false }])),
    };
  } finally {
    view.release();
  }
}

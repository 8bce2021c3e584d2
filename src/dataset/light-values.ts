import { linearFromSrgb } from '../image/color.js';
import type { Vec3 } from '../math/vector.js';
import { boundsOf } from '../mesh/triangle-mesh.js';
import { DARK } from '../render/light-meter.js';
import type { Scene } from '../scene/scene.js';
import type { LightSpec } from '../scene/schema.js';
import { Shots } from '../scene/shots.js';
import { Timeline } from '../scene/timeline.js';

/** A colour up to this may be meant as a gain on a dim texture. */
const LARGEST_GAIN = 4;

export const rounded = (value: number): number => Number(value.toPrecision(2));

export const isLamp = (light: LightSpec): light is Extract<LightSpec, { position: unknown }> => 'position' in light;

/** Where one of the stage's lights is under the scene's `lights`; negative if it comes from elsewhere. */
const writtenIndex = ({ spec, blend }: Scene, light: number): number =>
  spec.lights ? light - (blend?.lightCount ?? 0) : -1;

export function describeLight(scene: Scene, light: number): string {
  const index = writtenIndex(scene, light);
  if (index >= 0) return `lights[${index}]`;
  const { type } = scene.stage.lights[light];
  if (scene.blend) return type === 'ambient' ? "the .blend file's world" : `a ${type} light of the .blend file`;
  return `the ${type} light that it has without "lights"`;
}

/** How to bring what arrives from a light to full scale. */
export function lightAdvice(scene: Scene, light: number, arriving: number): string {
  const spec = scene.stage.lights[light];
  const gives = `It gives ${rounded(arriving)} times full scale`;
  if (writtenIndex(scene, light) < 0)
    return `${gives}: multiply its power by ${rounded(1 / arriving)}${scene.blend ? '' : ', or set "lights"'}.`;
  const law = isLamp(spec) ? ` (intensity / distance², in ${scene.spec.units}; not watts)` : '';
  return `${gives}${law}: try an intensity of ${rounded(spec.intensity / arriving)}.`;
}

/** The objects with a colour above `limit`. Those of a .blend file are left out, as emission there may be any strength. */
export function paintsPast({ stage, blend }: Scene, limit: number): { name: string; color: Vec3 }[] {
  return stage.bodies.slice(blend?.objectCount ?? 0).flatMap(({ name, materials }) => {
    const material = materials.find(({ base }) => Math.max(...base.color) > limit);
    return material ? [{ name, color: material.base.color }] : [];
  });
}

function colorWarnings(scene: Scene): string[] {
  const { lights = [], background } = scene.written;
  const colors = [
    ...paintsPast(scene, LARGEST_GAIN).map(({ name, color }) => ({ subject: `object "${name}"`, color })),
    ...lights.map(({ color }, i) => ({ subject: `lights[${i}]`, color })),
    { subject: 'background', color: background },
  ];
  const show = (color: number[]): string => (new Set(color).size === 1 ? `${color[0]}` : `[${color.join(', ')}]`);
  return colors
    .filter(({ color }) => Math.max(...color) > LARGEST_GAIN && Math.max(...color) <= 255)
    .map(({ subject, color }) => {
      const linear = color.map((level) => rounded(linearFromSrgb(level / 255)));
      return `${subject}: the colour ${show(color)} looks like levels from 0 to 255, but colours are linear and run from 0 to 1. That sRGB colour is ${show(linear)}.`;
    });
}

/** A lamp that lights nothing, even where other lights keep the image from being black. */
async function weakLampWarnings(scene: Scene): Promise<string[]> {
  const { lights, firstVertex, bodies } = scene.stage;
  const lamps = lights.flatMap((light, index) =>
    isLamp(light) && light.intensity > 0 && writtenIndex(scene, index) >= 0
      ? [{ light, index, nearest: Infinity }]
      : [],
  );
  if (lamps.length === 0 || bodies.length === 0) return [];
  const shots = new Shots(scene);
  for (const frame of new Set([0, scene.frames >> 1, scene.frames - 1])) {
    const timeline = new Timeline(await shots.at(frame));
    timeline.setTime(frame);
    const vertices = timeline.worldVertices();
    for (const object of bodies.keys()) {
      // No surface is nearer than its box, so this errs on the side of silence.
      const { min, max } = boundsOf(vertices.subarray(3 * firstVertex[object], 3 * firstVertex[object + 1]));
      for (const lamp of lamps) {
        const gaps = lamp.light.position.map((at, axis) => Math.max(min[axis] - at, at - max[axis], 0));
        lamp.nearest = Math.min(lamp.nearest, Math.hypot(...gaps));
      }
    }
  }
  const { units } = scene.spec;
  const most = lamps.map(({ light, nearest }) => (light.intensity * Math.max(...light.color)) / nearest ** 2);
  // Many faint lamps, as in a ring light, may add up.
  const isWeak = (arriving: number): boolean => arriving > 0 && arriving * lamps.length < DARK;
  return lamps.flatMap(({ index, nearest }, i) =>
    isWeak(most[i])
      ? `${describeLight(scene, index)}: it is too weak to be seen from ${rounded(nearest)} ${units} away. ${lightAdvice(scene, index, most[i])}`
      : [],
  );
}

/** Colours and lights whose numbers are on the wrong scale. */
export const lightValueWarnings = async (scene: Scene): Promise<string[]> => [
  ...colorWarnings(scene),
  ...(await weakLampWarnings(scene)),
];

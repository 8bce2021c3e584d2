import type { Document } from '@gltf-transform/core';
import type { Light } from '@gltf-transform/extensions';
import { z } from 'zod';
import { add, norm, normalized, scaled, subtract, type Vec3, vec3At } from '../../math/vector.js';
import type { ImportedLight, ImportedLighting, ImportedMesh } from '../mesh/imported.js';
import { readExtras } from './extras.js';
import type { NodeTree } from './node-tree.js';

/** The lux in which a white surface has radiance 1, at 683 lm/W as in Blender's exporter. */
export const FULL_SCALE_LUX = 683 * Math.PI;

const amount = z.number().nonnegative();
const sceneExtras = z.object({ ambient: z.tuple([amount, amount, amount]) });
const lightExtras = z.object({ shadows: z.boolean() });

/** Below this share of full scale, a white surface is nearly black. */
const DIM = 0.02;
const MOST_SAMPLES = 500;

/** The centres of triangles from all over the meshes. */
function samplePoints(meshes: readonly ImportedMesh[]): Vec3[] {
  const step = Math.ceil(meshes.reduce((sum, { mesh }) => sum + mesh.triangles.length / 3, 0) / MOST_SAMPLES);
  const points: Vec3[] = [];
  let next = 0;
  for (const { positions, triangles } of meshes.map(({ mesh }) => mesh)) {
    for (; 3 * next < triangles.length; next += step) {
      const corners = Array.from(triangles.subarray(3 * next, 3 * next + 3), (vertex) => vec3At(positions, vertex));
      points.push(
        scaled(
          corners.reduce((sum, corner) => add(sum, corner)),
          1 / 3,
        ),
      );
    }
    next -= triangles.length / 3;
  }
  return points;
}

/** The radiance of a white surface at `point` that faces every light. */
const brightnessAt = (point: Vec3, lights: readonly ImportedLight[]): number =>
  lights.reduce((sum, light) => {
    const falloff = 'position' in light ? norm(subtract(point, light.position)) ** 2 : 1;
    return sum + (light.intensity * Math.max(...light.color)) / falloff;
  }, 0);

/** The punctual lights as they stand in frame 0, and the ambient light that an export of ours holds. */
export function readLights(
  document: Document,
  tree: NodeTree,
  unitsPerMetre: number,
  meshes: readonly ImportedMesh[],
): ImportedLighting | undefined {
  const scene = document.getRoot().getDefaultScene();
  const ambient = scene && readExtras(scene, sceneExtras)?.ambient;
  const lights: ImportedLight[] = ambient ? [{ type: 'ambient', color: ambient, intensity: 1 }] : [];
  const warnings: string[] = [];
  const points = samplePoints(meshes);
  for (const node of tree.nodes) {
    const light = node.getExtension<Light>('KHR_lights_punctual');
    if (!light || !tree.shows(node)) continue;
    if (tree.moves(node)) warnings.push(`light "${node.getName()}" is animated, but stays as it is in frame 0.`);
    const m = tree.worldAt(node, 0).elements;
    const position: Vec3 = [m[12], m[13], m[14]];
    const direction = normalized([-m[8], -m[9], -m[10]]);
    const intensity = light.getIntensity() / FULL_SCALE_LUX;
    const range = light.getType() === 'directional' ? null : light.getRange();
    if (range && points.some((point) => norm(subtract(point, position)) > range * unitsPerMetre))
      warnings.push(
        `light "${node.getName()}" has a range of ${range} m, which is not applied: it lights what is farther too.`,
      );
    const lamp = { color: light.getColor(), shadows: readExtras(node, lightExtras)?.shadows ?? true };
    const near = { ...lamp, position, intensity: intensity * unitsPerMetre ** 2 };
    const [inner, outer] = [light.getInnerConeAngle(), light.getOuterConeAngle()];
    const cone = { angle: (360 * outer) / Math.PI, blend: (Math.cos(inner) - Math.cos(outer)) / (1 - Math.cos(outer)) };
    if (light.getType() === 'directional') lights.push({ type: 'sun', ...lamp, direction, intensity });
    else
      lights.push(
        light.getType() === 'spot' ? { type: 'spot', ...near, direction, ...cone } : { type: 'point', ...near },
      );
  }
  const dimCount = points.filter((point) => brightnessAt(point, lights) < DIM).length;
  if (lights.length > 0 && !ambient && dimCount > points.length / 2)
    warnings.push(
      `its lights are dim, since full scale is ${Math.round(FULL_SCALE_LUX)} lux. Brighten them, or give the scene "lights" of its own.`,
    );
  return lights.length > 0 ? { lights, warnings } : undefined;
}

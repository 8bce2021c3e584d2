import type { Document } from '@gltf-transform/core';
import type { Light } from '@gltf-transform/extensions';
import { z } from 'zod';
import { normalized, type Vec3 } from '../../math/vector.js';
import type { ImportedLight, ImportedLighting } from '../mesh/imported.js';
import { readExtras } from './extras.js';
import type { NodeTree } from './node-tree.js';

/** The lux in which a white surface has radiance 1, at 683 lm/W as in Blender's exporter. */
export const FULL_SCALE_LUX = 683 * Math.PI;

const amount = z.number().nonnegative();
const sceneExtras = z.object({ ambient: z.tuple([amount, amount, amount]) });
const lightExtras = z.object({ shadows: z.boolean() });

/** The punctual lights as they stand in frame 0, and the ambient light that an export of ours holds. */
export function readLights(document: Document, tree: NodeTree, unitsPerMetre: number): ImportedLighting | undefined {
  const scene = document.getRoot().getDefaultScene();
  const ambient = scene && readExtras(scene, sceneExtras)?.ambient;
  const lights: ImportedLight[] = ambient ? [{ type: 'ambient', color: ambient, intensity: 1 }] : [];
  const warnings: string[] = [];
  let brightest = 0;
  for (const node of tree.nodes) {
    const light = node.getExtension<Light>('KHR_lights_punctual');
    if (!light || !tree.shows(node)) continue;
    if (tree.moves(node)) warnings.push(`light "${node.getName()}" is animated, but stays as it is in frame 0.`);
    const m = tree.worldAt(node, 0).elements;
    const position: Vec3 = [m[12], m[13], m[14]];
    const direction = normalized([-m[8], -m[9], -m[10]]);
    const intensity = light.getIntensity() / FULL_SCALE_LUX;
    brightest = Math.max(brightest, intensity);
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
  if (lights.length > 0 && !ambient && brightest < 0.02)
    warnings.push(
      `its lights are dim, since full scale is ${Math.round(FULL_SCALE_LUX)} lux. Brighten them, or give the scene "lights" of its own.`,
    );
  return lights.length > 0 ? { lights, warnings } : undefined;
}

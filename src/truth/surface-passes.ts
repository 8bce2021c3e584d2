import type { SurfaceProbe } from '../scene/surface-probe.js';
import type { View } from '../scene/view.js';
import type { RayBatch } from '../trace/ray-batch.js';
import { rangeOf } from '../trace/trace-camera.js';
import type { LayerData } from './layers.js';

export type LayerArrays = Partial<Record<string, LayerData>>;

const values = new Float64Array(3);

/** Writes the hit's natural coordinates in its element, and returns the element. A plain triangle is its own element. */
function locateInElement(probe: SurfaceProbe, out: Float64Array): number {
  const { elements } = probe.body;
  out[0] = probe.coordinates[0];
  out[1] = probe.coordinates[1];
  out[2] = Number.NaN;
  if (!elements) return probe.triangle;
  const face = probe.patch >= 0 ? probe.patch : probe.triangle;
  const map = elements.cellNaturals;
  for (let axis = 0, at = 9 * face; axis < elements.dimensionOfFace[face]; axis++, at++) {
    out[axis] = (map[at] + map[at + 3] * probe.coordinates[0] + map[at + 6] * probe.coordinates[1]) / 2;
  }
  return elements.cellOfFace[face];
}

function store(layer: LayerData, pixel: number, source: Float64Array, components: number): void {
  for (let k = 0; k < components; k++) layer[components * pixel + k] = source[k];
}

/** Writes what a row of hits says of the surface itself, from pixel `offset` on. */
export function writeSurfaceRow(
  view: View,
  rays: RayBatch,
  probe: SurfaceProbe,
  layers: LayerArrays,
  offset: number,
  naturalSize: number,
): void {
  const { depth, range, object, triangle, barycentric, position, normal, uv, element, natural } = layers;
  probe.timeline.setTime(view.timeline.time);
  for (let ray = 0, pixel = offset; ray < rays.count; ray++, pixel++) {
    if (rays.triangle[ray] < 0) continue;
    probe.selectHit(rays, ray);
    if (depth) depth[pixel] = rays.t[ray] * rays.z[ray];
    if (range) range[pixel] = rangeOf(rays, ray, view.kind);
    if (object) object[pixel] = probe.object;
    if (triangle) triangle[pixel] = probe.triangle;
    if (barycentric) {
      barycentric[2 * pixel] = rays.u[ray];
      barycentric[2 * pixel + 1] = rays.v[ray];
    }
    if (position || normal) probe.inWorld();
    if (position) store(position, pixel, probe.frame, 3);
    if (normal) {
      probe.normal(values);
      store(normal, pixel, values, 3);
    }
    if (uv) {
      probe.uv(values);
      store(uv, pixel, values, 2);
    }
    if (element || natural) {
      const cell = locateInElement(probe, values);
      if (element) element[pixel] = cell;
      if (natural) store(natural, pixel, values, naturalSize);
    }
  }
}

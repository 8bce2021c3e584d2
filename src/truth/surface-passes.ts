import type { SurfaceProbe } from '../scene/surface-probe.js';
import type { View } from '../scene/view.js';
import type { RayBatch } from '../trace/ray-batch.js';
import { storeBarycentric, storeRanges } from '../trace/trace-camera.js';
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

function storeDepths({ count, t, z }: RayBatch, out: LayerData, start: number): void {
  for (let i = 0; i < count; i++) out[start + i] = t[i] * z[i];
}

/** Writes each hit's object, and its triangle within that. */
function storeIndices(view: View, rays: RayBatch, { object, triangle }: LayerArrays, start: number): void {
  const { parts, partOfTriangle, firstTriangle } = view.shot.stage;
  const { count, triangle: hits } = rays;
  for (let from = 0, to = 1; from < count; from = to++) {
    if (hits[from] < 0) continue;
    const index = parts[partOfTriangle[hits[from]]].object;
    const first = firstTriangle[index];
    for (const end = firstTriangle[index + 1]; to < count && hits[to] >= first && hits[to] < end; ) to++;
    object?.fill(index, start + from, start + to);
    if (triangle) for (let i = from; i < to; i++) triangle[start + i] = hits[i] - first;
  }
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
  if (depth) storeDepths(rays, depth, offset);
  if (range) storeRanges(rays, view.kind, range, offset);
  if (barycentric) storeBarycentric(rays, barycentric, offset);
  if (object || triangle) storeIndices(view, rays, layers, offset);
  if (!(position || normal || uv || element || natural)) return;
  probe.timeline.setTime(view.timeline.time);
  for (let ray = 0, pixel = offset; ray < rays.count; ray++, pixel++) {
    if (rays.triangle[ray] < 0) continue;
    probe.selectHit(rays, ray);
    if (position || normal) probe.inWorld();
    if (position) store(position, pixel, probe.frame, 3);
    if (normal) {
      probe.normal(values);
      for (let axis = 0, sign = probe.handedness; axis < 3; axis++) normal[3 * pixel + axis] = sign * values[axis];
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

import { SurfaceProbe } from '../scene/surface-probe.js';
import type { View, Views } from '../scene/view.js';
import { PixelRays } from '../trace/pixel-rays.js';
import { RayBatch } from '../trace/ray-batch.js';
import { Follower } from './follower.js';
import { type LayerData, type LayerGroup, missOf } from './layers.js';
import { surfaceStrain } from './strain.js';
import { type LayerArrays, writeSurfaceRow } from './surface-passes.js';

/** Some rows of a camera's truth; or some of an object's nodes or features. */
export interface TruthBand {
  camera: number;
  group: LayerGroup;
  first: number;
  end: number;
  /** The band's part of each of the group's layers. */
  arrays: LayerData[];
}

function traceRows(
  view: View,
  { first, end }: TruthBand,
  visit: (rays: RayBatch, row: number, offset: number) => void,
): void {
  const pixelRays = new PixelRays(view.camera);
  const rays = new RayBatch(view.camera.width);
  view.beginBand(first, end, 'truth');
  for (let row = first; row < end; row++) {
    view.moveTo(row);
    pixelRays.exact(row, rays);
    view.trace(rays);
    visit(rays, row, (row - first) * rays.count);
  }
}

/** Follows the point that each pixel of `source` sees into `target`. */
function followPixels(source: View, target: View, band: TruthBand, layers: LayerArrays): void {
  const { displacement, strain } = layers;
  const { group } = band;
  const [landings, visible] = group.layers[1]?.type === 'mask' ? group.layers.map(({ name }) => layers[name]) : [];
  const isOffset = group.kind !== 'match';
  const follower = new Follower(target, source.camera.width * (band.end - band.first));
  const origin = new SurfaceProbe(source.shot);
  const [before, after] = [source, target].map(({ shot, frame }) => shot.keys.get(frame)?.shapes ?? []);
  const keepsTopology = before.map(({ topology }, object) => topology === after[object].topology);
  const strains = new Float64Array(3);
  traceRows(source, band, (rays, row, offset) => {
    origin.timeline.setTime(source.timeline.time);
    for (let ray = 0, pixel = offset; ray < rays.count; ray++, pixel++) {
      if (rays.triangle[ray] < 0) continue;
      follower.probe.selectHit(rays, ray);
      if (!keepsTopology[follower.probe.object] || follower.isHitDeleted()) continue;
      if (follower.land(pixel, row) && landings) {
        const x = follower.pixel[0] - (isOffset ? ray : 0);
        const y = follower.pixel[1] - (isOffset ? row : 0);
        if (group.kind === 'disparity') {
          landings[pixel] = group.sign * (group.axis === 0 ? x : y);
        } else {
          landings[2 * pixel] = x;
          landings[2 * pixel + 1] = y;
        }
      }
      if (!displacement && !strain) continue;
      origin.selectHit(rays, ray);
      origin.inWorld();
      if (strain) surfaceStrain(origin.frame, follower.probe.frame, strains);
      // Its y axis follows the normal.
      strains[2] *= origin.handedness;
      for (let axis = 0; axis < 3; axis++) {
        if (displacement) displacement[3 * pixel + axis] = follower.probe.frame[axis] - origin.frame[axis];
        if (strain) strain[3 * pixel + axis] = strains[axis];
      }
    }
  });
  if (visible) follower.markVisible(visible);
}

function followPoints(
  view: View,
  object: number,
  areFeatures: boolean,
  { first, end }: TruthBand,
  [pixels, visible]: LayerData[],
): void {
  const follower = new Follower(view, end - first);
  for (let node = first; node < end; node++) {
    if (follower.isNodeDeleted(object, node)) continue;
    follower.probe.selectNode(object, node, areFeatures);
    if (follower.land(node - first, view.camera.height / 2)) pixels.set(follower.pixel, 2 * (node - first));
  }
  follower.markVisible(visible);
}

/** Fills a band's arrays. */
export function traceTruthBand(views: Views, band: TruthBand): void {
  const { camera, group, first, end, arrays } = band;
  const { frame, stage } = views.shot;
  const count = (end - first) * (group.kind === 'points' ? 1 : stage.cameras[camera].size[0]);
  for (const [i, layer] of group.layers.entries()) arrays[i].fill(missOf(layer));
  const layers: LayerArrays = Object.fromEntries(group.layers.map(({ name }, i) => [name, arrays[i]]));
  const view = views.of(camera, frame);
  switch (group.kind) {
    case 'surface': {
      const probe = new SurfaceProbe(views.shot);
      const naturalSize = (layers.natural?.length ?? 0) / count;
      traceRows(view, band, (rays, _row, offset) => writeSurfaceRow(view, rays, probe, layers, offset, naturalSize));
      break;
    }
    case 'flow':
      followPixels(view, views.of(camera, frame + 1), band, layers);
      break;
    case 'track':
      followPixels(views.of(camera, 0), view, band, layers);
      break;
    case 'match':
    case 'disparity':
      followPixels(view, views.of(group.other, frame), band, layers);
      break;
    case 'points':
      followPoints(view, group.object, group.areFeatures, band, arrays);
  }
}

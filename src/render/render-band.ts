import { type Sample, samplePattern, splitPointSpread } from '../scene/sample-pattern.js';
import type { View } from '../scene/view.js';
import { PixelRays } from '../trace/pixel-rays.js';
import { Canvas } from './canvas.js';
import { PaintStore } from './paint-store.js';
import { Shader } from './shader.js';

/**
 * A shader holds the shadow maps, which serve every band of its view. Keep a set no longer than its shot: V8 frees the
 * entries of a long-lived WeakMap only in a full collection, and a batch's jobs would pile up.
 */
export type Shaders = WeakMap<View, Shader>;

let threadStore: PaintStore | undefined;

function storeOfThread(): PaintStore {
  threadStore ??= new PaintStore();
  return threadStore;
}

/**
 * The built-in renderer: the mean linear radiance of each pixel in rows `firstRow` to `endRow`. With a point spread,
 * rows and columns run past the image by its margin. Memory does not depend on the number of samples.
 * The result lies in the store's memory, and holds until its next band.
 */
export function renderBand(
  view: View,
  firstRow: number,
  endRow: number,
  { shaders, store = storeOfThread() }: { shaders?: Shaders; store?: PaintStore } = {},
): Float32Array {
  const { stage } = view.shot;
  const spec = stage.cameras[view.cameraIndex];
  const { sampled, margin } = splitPointSpread(spec, stage.samples);
  const samples = samplePattern(stage.samples, sampled);
  const width = view.camera.width + 2 * margin;
  const shader = shaders?.get(view) ?? new Shader(view, width);
  shaders?.set(view, shader);
  const pixelRays = new PixelRays(view.camera, -margin, width);
  const { rays } = shader;
  const canvas = new Canvas(store, stage, width, endRow - firstRow);
  const pupilRadius = (spec.optics?.depthOfField?.aperture ?? 0) / 2;

  const addSample = (row: number, sample: Sample): void => {
    view.moveTo(row, sample.phase, pupilRadius * sample.pupilX, pupilRadius * sample.pupilY);
    pixelRays.sample(sample.x, row + sample.y, rays);
    view.trace(rays);
    shader.footprints.setRow(pixelRays, row);
    shader.addRadiance(canvas, row - firstRow);
  };

  view.beginBand(firstRow, endRow, 'image');
  // Posing the scene is the costly step, so the loop that changes the pose goes outside.
  if (!view.isRolling && (view.isMoving || pupilRadius > 0)) {
    for (const sample of samples) for (let row = firstRow; row < endRow; row++) addSample(row, sample);
  } else {
    for (let row = firstRow; row < endRow; row++) for (const sample of samples) addSample(row, sample);
  }
  return canvas.finish(samples.length);
}

import { Distrust } from '../blender/distrust.js';
import type { StoredImage } from '../image/image.js';
import type { NdArray } from '../math/nd-array.js';
import { IntegrationPoints } from '../mesh/fe/integration-points.js';
import type { Scene } from '../scene/scene.js';
import { Shots } from '../scene/shots.js';
import { InputError } from '../support/errors.js';
import { layerGroups } from '../truth/layers.js';
import { FrameMaker, type Truth } from './frame-maker.js';
import type { RenderOptions } from './render-scene.js';
import { Studio } from './studio.js';
import { presentTriangles, worldMeshes } from './write-frames.js';

/** One camera's part of a frame. */
export interface CameraFrame {
  /** What the sensor stores: 16-bit above 8 bits, and not shifted. */
  image: StoredImage;
  truth: Truth;
}

/** One frame of a scene, in memory. */
export interface RenderedFrame {
  frame: number;
  /** By camera name. */
  cameras: Record<string, CameraFrame>;
  /** By object name, its vertices in the world. Empty without the `mesh` pass. */
  meshes: Record<string, NdArray<Float32Array | Float64Array>>;
  /** With the `mesh` pass, for objects whose finite elements come and go: 1 for each triangle that this frame has. */
  present?: Record<string, NdArray<Uint8Array>>;
}

/** `renderFrames` with threads and a Blender that outlive the run. */
export async function* framesInStudio(
  scene: Scene,
  studio: Studio,
  options: RenderOptions,
): AsyncGenerator<RenderedFrame> {
  const {
    renderer: engine = scene.spec.renderer.engine,
    signal,
    onProgress,
    onWarning: warn = () => undefined,
  } = options;
  const { truth, precision } = scene.spec.outputs;
  const maker = await FrameMaker.open(scene, studio, { engine, warn, signal });
  const shots = new Shots(scene);
  const distrust = new Distrust();
  try {
    for (let frame = 0; frame < scene.frames; frame++) {
      const shot = await shots.at(frame, truth.includes('flow') && frame < scene.frames - 1);
      const cameras: [string, CameraFrame][] = [];
      for (const [camera, { name }] of scene.cameras.entries()) {
        const groups = layerGroups(scene.stage, camera, truth, frame === scene.frames - 1);
        const made = { image: await maker.image(shot, camera), truth: await maker.truth(shot, camera, groups) };
        if (maker.isChecked) {
          const trust = await maker.trust(shot, camera);
          distrust.add(trust, frame);
          made.truth.trusted = trust.mask;
        }
        cameras.push([name, made]);
      }
      const meshes = truth.includes('mesh')
        ? worldMeshes(shot, precision).map((vertices, i) => [scene.objectNames[i], vertices] as const)
        : [];
      onProgress?.({ done: frame + 1, total: scene.frames, label: `frame ${frame + 1} of ${scene.frames}` });
      const present = truth.includes('mesh') ? presentTriangles(shot) : [];
      yield {
        frame,
        cameras: Object.fromEntries(cameras),
        meshes: Object.fromEntries(meshes),
        ...(present.length > 0 && { present: Object.fromEntries(present) }),
      };
    }
  } finally {
    distrust.report(warn);
  }
}

/**
 * Renders a scene in memory, frame by frame, with the values that `renderScene` would write. Camcorders are not applied.
 * @example for await (const { cameras } of renderFrames(scene)) use(cameras.left.image, cameras.left.truth.depth);
 */
export async function* renderFrames(scene: Scene, options: RenderOptions = {}): AsyncGenerator<RenderedFrame> {
  const studio = new Studio(options.workers, options.blender);
  try {
    yield* framesInStudio(scene, studio, options);
  } finally {
    await studio.close();
  }
}

/**
 * The `element` and `natural` passes as integration points, one for each pixel, so that `interpolateField` reads any
 * nodal field there. Pixels that see no object, or another than `object`, are unlocated.
 */
export function integrationPointsOf({ element, natural, object: objects }: Truth, object?: number): IntegrationPoints {
  if (!element || !natural || (object !== undefined && !objects)) {
    throw new InputError(
      `integrationPointsOf needs the passes element and natural${object === undefined ? '' : ', and object'}. Add them to outputs.truth.`,
    );
  }
  const dimension = natural.data.length / element.data.length;
  const isOwn = (pixel: number): boolean => object === undefined || objects.data[pixel] === object;
  return new IntegrationPoints({
    dimension,
    elementIndices: Int32Array.from(element.data, (cell, pixel) => (isOwn(pixel) ? cell : -1)),
    naturalCoordinates: Float64Array.from(natural.data, (value, i) =>
      isOwn(Math.floor(i / dimension)) ? value : Number.NaN,
    ),
  });
}

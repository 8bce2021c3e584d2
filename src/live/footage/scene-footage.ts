import { isChecked, type Truth } from '../../dataset/frame-maker.js';
import { worldMeshes } from '../../dataset/write-frames.js';
import type { StoredImage } from '../../image/image.js';
import type { Vec3 } from '../../math/vector.js';
import type { Body } from '../../scene/body.js';
import type { Scene } from '../../scene/scene.js';
import { PASS_NAMES } from '../../scene/schema.js';
import { InputError } from '../../support/errors.js';
import { layerGroups } from '../../truth/layers.js';
import type { CameraProperties } from '../cameras/properties.js';
import type { Darkroom } from './darkroom.js';
import { deriveScene } from './derive-scene.js';
import type { Footage, FootagePass, FrameCheck } from './footage.js';

function meanColorOf({ materials: [{ base }] }: Body): Vec3 {
  const mean = base.map?.texture.levels.at(-1);
  return base.color.map((value, channel) => value * (mean?.data[channel % mean.channels] ?? 1)) as Vec3;
}

/** Each camera's latest, so that a frame that is asked for again is made once. */
class Latest<T> {
  private readonly kept = new Map<number, { frame: number; value: Promise<T> }>();

  of(camera: number, frame: number, make: () => Promise<T>): Promise<T> {
    const kept = this.kept.get(camera);
    if (kept?.frame === frame) return kept.value;
    const value = make();
    this.kept.set(camera, { frame, value });
    value.catch(() => this.kept.delete(camera));
    return value;
  }
}

/** A scene, rendered as it is asked for. */
export class SceneFootage implements Footage {
  readonly adjustable: Footage['adjustable'];
  readonly maker: string;
  readonly frames: number;
  readonly fps: number;
  readonly seed: number;
  readonly units: Footage['units'];
  readonly cameras: Footage['cameras'];
  readonly objects: Footage['objects'];
  readonly passes: readonly FootagePass[];
  readonly usualPasses: readonly FootagePass[];
  readonly hasSolids: boolean;
  readonly check?: FrameCheck;
  private readonly images = new Latest<StoredImage>();
  private readonly masks = new Latest<Truth[string]>();

  constructor(
    readonly scene: Scene,
    private readonly darkroom: Darkroom,
  ) {
    const { spec, stage } = scene;
    const isBlender = darkroom.engineOf(scene) === 'blender';
    // Blender plays a .blend file by its own frame numbers, so at another rate its images would part from the truth.
    const hasOwnClock = isBlender && (scene.blend?.frameCount ?? 1) > 1;
    this.adjustable = hasOwnClock ? ['size', 'exposure'] : ['size', 'fps', 'exposure'];
    const engine = isBlender ? 'Blender' : 'built-in renderer';
    this.maker = `${engine}, ${stage.samples} sample${stage.samples === 1 ? '' : 's'}`;
    ({ frames: this.frames, cameras: this.cameras } = scene);
    ({ fps: this.fps, seed: this.seed, units: this.units } = spec);
    if (isChecked(scene, darkroom.engineOf(scene))) this.check = {};
    const unasked = this.check ? (['trusted'] as const) : [];
    this.usualPasses = [...spec.outputs.truth, ...unasked];
    this.passes = [...PASS_NAMES.filter((pass) => pass !== 'disparity' || stage.pair), ...unasked];
    this.hasSolids = layerGroups(stage, 0, ['natural'], true)[0].layers[0].components === 3;
    this.objects = stage.bodies.map((body) => ({
      name: body.name,
      triangles: body.mesh.triangles.length / 3,
      vertices: body.mesh.positions.length / 3,
      color: meanColorOf(body),
    }));
  }

  /** Meets now whatever would stop the first frame, such as a missing Blender. */
  prepare(): Promise<this> {
    return this.darkroom.run(this.scene, 0, false, async () => this);
  }

  with(properties: readonly CameraProperties[]): SceneFootage {
    return new SceneFootage(deriveScene(this.scene, properties), this.darkroom);
  }

  hasCamcorder(camera: number): boolean {
    return this.cameras[camera].camcorder !== undefined;
  }

  image(camera: number, frame: number): Promise<StoredImage> {
    return this.images.of(camera, frame, () =>
      this.darkroom.run(this.scene, frame, false, (maker, shot) => maker.image(shot, camera)),
    );
  }

  async truth(camera: number, frame: number, asked: readonly FootagePass[], row?: number): Promise<Truth> {
    const { scene, darkroom } = this;
    const passes = asked.filter((pass) => pass !== 'trusted');
    if (passes.includes('disparity') && !scene.stage.pair)
      throw new InputError(
        'disparity needs a rectified pair of one size. Add rectify to the scene, and size both alike.',
      );
    const groups = layerGroups(scene.stage, camera, passes, frame === scene.frames - 1);
    const withNext = groups.some(({ kind }) => kind === 'flow');
    const mask = asked.includes('trusted') && { trusted: await this.trusted(camera, frame, row) };
    return {
      ...(await darkroom.run(scene, frame, withNext, (maker, shot) => maker.truth(shot, camera, groups, row))),
      ...mask,
    };
  }

  private async trusted(camera: number, frame: number, row?: number): Promise<Truth[string]> {
    if (!this.check) throw new InputError('only a .blend file that Cycles renders has the trusted pass.');
    const { shape, data } = await this.masks.of(camera, frame, () =>
      this.darkroom.run(this.scene, frame, false, async (maker, shot) => (await maker.trust(shot, camera)).mask),
    );
    const [first, count] = row === undefined ? [0, shape[0]] : [row, 1];
    return { shape: [count, shape[1]], data: data.slice(first * shape[1], (first + count) * shape[1]) };
  }

  async triangles(): Promise<Int32Array[]> {
    return this.scene.stage.bodies.map(({ mesh }) => mesh.triangles);
  }

  vertices(frame: number): Promise<ArrayLike<number>[]> {
    return this.darkroom.run(this.scene, frame, false, async (_, shot) =>
      worldMeshes(shot, 'float64').map(({ data }) => data),
    );
  }
}

import type { Truth } from '../../dataset/frame-maker.js';
import { worldMeshes } from '../../dataset/write-frames.js';
import type { StoredImage } from '../../image/image.js';
import type { Vec3 } from '../../math/vector.js';
import type { Body } from '../../scene/body.js';
import type { Scene } from '../../scene/scene.js';
import { PASS_NAMES, type PassName } from '../../scene/schema.js';
import { InputError } from '../../support/errors.js';
import { layerGroups } from '../../truth/layers.js';
import type { CameraProperties } from '../cameras/properties.js';
import type { Darkroom } from './darkroom.js';
import { deriveScene } from './derive-scene.js';
import type { Footage } from './footage.js';

function meanColorOf({ materials: [{ base }] }: Body): Vec3 {
  const mean = base.map?.texture.levels.at(-1);
  return base.color.map((value, channel) => value * (mean?.data[channel % mean.channels] ?? 1)) as Vec3;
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
  readonly passes: readonly PassName[];
  readonly usualPasses: readonly PassName[];
  /** Each camera's latest, so that a scene of one frame is rendered once. */
  private readonly latest: ({ frame: number; image: Promise<StoredImage> } | undefined)[] = [];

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
    this.usualPasses = spec.outputs.truth;
    this.passes = PASS_NAMES.filter((pass) => pass !== 'disparity' || stage.pair);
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

  image(camera: number, frame: number): Promise<StoredImage> {
    const kept = this.latest[camera];
    if (kept?.frame === frame) return kept.image;
    const image = this.darkroom.run(this.scene, frame, false, (maker, shot) => maker.image(shot, camera));
    this.latest[camera] = { frame, image };
    image.catch(() => {
      this.latest[camera] = undefined;
    });
    return image;
  }

  async truth(camera: number, frame: number, passes: readonly PassName[], row?: number): Promise<Truth> {
    const { scene, darkroom } = this;
    if (passes.includes('disparity') && !scene.stage.pair)
      throw new InputError(
        'disparity needs a rectified pair of one size. Add rectify to the scene, and size both alike.',
      );
    const groups = layerGroups(scene.stage, camera, passes, frame === scene.frames - 1);
    const withNext = groups.some(({ kind }) => kind === 'flow');
    return darkroom.run(scene, frame, withNext, (maker, shot) => maker.truth(shot, camera, groups, row));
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

import { BlenderError } from '../../blender/errors.js';
import { type Engine, FrameMaker } from '../../dataset/frame-maker.js';
import type { RenderOptions } from '../../dataset/render-scene.js';
import { Studio } from '../../dataset/studio.js';
import type { Scene } from '../../scene/scene.js';
import { Shots } from '../../scene/shots.js';
import type { Shot } from '../../scene/stage.js';
import { InputError, onlyNewWarnings, type Warn } from '../../support/errors.js';
import { Turns } from '../../support/turns.js';

export type DarkroomOptions = Pick<RenderOptions, 'renderer' | 'workers' | 'blender' | 'onWarning'>;

interface Setup {
  scene: Scene;
  maker: FrameMaker;
  shots: Shots;
  shot?: Shot;
  hasNext?: boolean;
}

/** Lets streams, viewers and callers share a studio. A shot is spent by the next, and Blender holds one scene, so they take turns. */
export class Darkroom {
  private readonly studio: Studio;
  private readonly closer = new AbortController();
  private readonly warn: Warn;
  private readonly turns = new Turns();
  private setup: Setup | undefined;

  /** `onSceneWarning` hears also what an earlier scene has said already. */
  constructor(
    private readonly options: DarkroomOptions,
    private readonly onSceneWarning?: (scene: Scene, message: string) => void,
  ) {
    this.studio = new Studio(options.workers, options.blender);
    this.warn = onlyNewWarnings(options.onWarning);
  }

  engineOf(scene: Scene): Engine {
    return this.options.renderer ?? scene.spec.renderer.engine;
  }

  /** Runs `work` once all earlier work is done. `withNext` adds what flow needs to the shot. */
  run<T>(
    scene: Scene,
    frame: number,
    withNext: boolean,
    work: (maker: FrameMaker, shot: Shot) => Promise<T>,
  ): Promise<T> {
    return this.turns.take(async () => {
      this.closer.signal.throwIfAborted();
      try {
        const setup = await this.setUp(scene);
        if (setup.shot?.frame !== frame || (withNext && !setup.hasNext)) {
          setup.shot = undefined;
          setup.shot = await setup.shots.at(frame, withNext);
          setup.hasNext = withNext;
        }
        return await work(setup.maker, setup.shot);
      } catch (error) {
        if (error instanceof BlenderError) {
          this.setup = undefined;
          await this.studio.dropBlender();
        }
        throw error;
      }
    });
  }

  async close(): Promise<void> {
    this.closer.abort(new InputError('the rig is closed. Ask for truth before closing it.'));
    await Promise.all([this.studio.dropBlender(), this.turns.ended]);
    await this.studio.close();
  }

  private async setUp(scene: Scene): Promise<Setup> {
    if (this.setup?.scene === scene) return this.setup;
    const { signal } = this.closer;
    const warn = (message: string): void => {
      this.warn(message);
      this.onSceneWarning?.(scene, message);
    };
    const maker = await FrameMaker.open(scene, this.studio, { engine: this.engineOf(scene), warn, signal });
    this.setup = { scene, maker, shots: new Shots(scene) };
    return this.setup;
  }
}

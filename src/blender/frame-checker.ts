import type { BlendBase } from '../scene/load-blend.js';
import type { Shot } from '../scene/stage.js';
import { Timeline } from '../scene/timeline.js';
import { View } from '../scene/view.js';
import { ScratchBuffers } from '../support/scratch-buffers.js';
import { shareArrays } from '../support/shared-memory.js';
import { askFor, SMALLEST_SIDE } from './ask-picture.js';
import { addFindings, type Trust } from './distrust.js';
import { BlenderError } from './errors.js';
import { planStrips, type Strip } from './exposure-plan.js';
import type { Blender } from './launch.js';
import type { Result } from './protocol.js';
import type { SceneMirror } from './scene-mirror.js';
import type { Probe, TrustBand } from './trust-check.js';
import { isIdeal, type Picture, ViewPlans } from './view-plan.js';

export interface FrameCheckerOptions {
  mirrorOf(shot: Shot): Promise<SceneMirror>;
  /** Runs `checkBand` over all of a band's rows, on whatever threads there are. */
  compare(shot: Shot, band: TrustBand, onFindings: (findings: Int32Array) => void): Promise<void>;
  signal?: AbortSignal;
}

/** Holds what Cycles draws of a .blend file against truth, at the centre of every pixel. */
export class FrameChecker {
  private readonly plans = new ViewPlans(1);
  private readonly buffers = new ScratchBuffers();

  constructor(
    private readonly blender: Pick<Blender, 'request'>,
    private readonly blend: BlendBase,
    private readonly options: FrameCheckerOptions,
  ) {}

  async check(shot: Shot, camera: number): Promise<Trust> {
    const view = new View(shot, camera, shot.frame);
    const { width, height } = view.camera;
    const mask = { shape: [height, width], data: new Uint8Array(width * height).fill(1) };
    const trust: Trust = { mask, causes: new Map() };
    const names = shot.stage.bodies.map(({ name }) => name);
    const mirror = await this.options.mirrorOf(shot);
    const timeline = new Timeline(shot);
    const strips = planStrips(view);
    view.release();
    for (const strip of strips) {
      timeline.setTime(view.shutter.timeOfRow(shot.frame, strip.momentRow));
      await mirror.update(timeline);
      const answers: Result<'probe'>[] = [];
      const probes: Probe[] = [];
      const taken: SharedArrayBuffer[] = [];
      const allocate = (bytes: number) => taken[taken.push(this.buffers.take(bytes)) - 1];
      for (const picture of this.picturesOf(view, strip)) {
        const { wire, extraSeconds } = askFor(picture, view, timeline, mirror, true);
        const answer = await this.blender.request('probe', wire, { signal: this.options.signal, extraSeconds });
        const { ids, depths, kinds } = answer;
        if ([ids, depths, kinds].some(({ length }) => length !== picture.width * picture.height))
          throw new BlenderError(`Blender's probe does not fit a picture of ${picture.width} x ${picture.height}.`);
        answers.push(answer);
        const idOfObject = this.idsOf(answer, names.length);
        probes.push({
          ...picture,
          ...shareArrays({ ids, depths, kinds }, allocate),
          idOfObject,
          hasVolumes: answer.volumes !== null,
        });
      }
      await this.options.compare(shot, { camera, ...strip, probes, scale: mirror.scale }, (findings) =>
        addFindings(trust, findings, answers, names),
      );
      this.buffers.giveBack(taken);
    }
    return trust;
  }

  private picturesOf({ camera, cameraIndex, shot }: View, { firstRow, endRow }: Strip): Picture[] {
    const { fx, fy, cx, cy } = camera.intrinsic;
    if (isIdeal(shot.stage.cameras[cameraIndex])) {
      const [width, height] = [camera.width, endRow - firstRow].map((side) => Math.max(side, SMALLEST_SIDE));
      return [{ face: 0, width, height, intrinsics: [fx, fy, cx, cy - firstRow] }];
    }
    return this.plans
      .of(camera, cameraIndex, { firstColumn: 0, width: camera.width, firstRow, endRow }, false)
      .map(({ face, width, height, focal, cx, cy }) => ({ face, width, height, intrinsics: [focal, focal, cx, cy] }));
  }

  private idsOf({ objects }: Result<'probe'>, count: number): Float64Array {
    const byName = new Map(objects.map(({ id, name }) => [name, id]));
    const ids = Float64Array.from({ length: count }, (_, i) => byName.get(this.blend.drawnNames[i]) ?? Number.NaN);
    for (const { id, object } of objects) if (object !== null) ids[object] = id;
    return ids;
  }
}

import { type Resampling, resampleBand } from '../blender/resample.js';
import { checkBand, type TrustBand } from '../blender/trust-check.js';
import type { FloatImage } from '../image/image.js';
import { meterBand } from '../render/light-meter.js';
import { renderBand, type Shaders } from '../render/render-band.js';
import { developBand } from '../render/sensor.js';
import type { Shot } from '../scene/stage.js';
import { Views } from '../scene/view.js';
import { type TruthBand, traceTruthBand } from '../truth/truth-band.js';

/** One band of rows of one frame. No result depends on which thread does it, or on what that thread did before. */
export type Task = { shot: Shot } & (
  | { type: 'render'; camera: number; firstRow: number; endRow: number; develops: boolean }
  | { type: 'develop'; camera: number; firstRow: number; radiance: FloatImage }
  | { type: 'resample'; resampling: Resampling }
  | { type: 'truth'; band: TruthBand }
  | { type: 'check'; band: TrustBand }
);

export type TaskResult = (Float32Array | Int32Array | Uint8Array | Uint16Array)[];

/** The stored levels, and the light meter's reading. */
function develop(shot: Shot, camera: number, radiance: FloatImage, firstRow: number): TaskResult {
  const reading = meterBand(shot.stage, camera, radiance, firstRow);
  return [developBand(shot, camera, radiance, firstRow), reading];
}

/** It keeps what it has prepared for the latest shot, until `release` leaves that memory to the next worker. */
export function createWorker(): { work(task: Task): TaskResult; release(): void } {
  let views: Views | undefined;
  let shaders: Shaders | undefined;
  const work = (task: Task): TaskResult => {
    if (views?.shot.id !== task.shot.id) {
      views?.release();
      const { stage } = views?.shot.series === task.shot.series ? views.shot : task.shot;
      views = new Views({ ...task.shot, stage });
      shaders = new WeakMap();
    }
    const { shot } = views;
    switch (task.type) {
      case 'render': {
        const { camera, firstRow, endRow } = task;
        const data = renderBand(views.of(camera, shot.frame), firstRow, endRow, { shaders });
        const radiance = {
          width: shot.stage.cameras[camera].size[0],
          height: endRow - firstRow,
          channels: shot.stage.channels,
          data,
        };
        return task.develops ? develop(shot, camera, radiance, firstRow) : [data.slice()];
      }
      case 'develop':
        return develop(shot, task.camera, task.radiance, task.firstRow);
      case 'resample':
        return [resampleBand(shot.stage, task.resampling)];
      case 'check':
        return [checkBand(views.of(task.band.camera, shot.frame), task.band)];
      case 'truth':
        traceTruthBand(views, task.band);
        return [];
    }
  };
  return { work, release: () => views?.release() };
}

export default createWorker().work;

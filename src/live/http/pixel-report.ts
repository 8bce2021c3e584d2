import { type Camera, cameraFromSpec } from '../../camera/camera.js';
import { Extrinsic } from '../../camera/extrinsic.js';
import { ON_FIRST_FRAME } from '../../dataset/report/looks.js';
import { applyRigid } from '../../math/rigid.js';
import { add, norm, scaled, subtract, type Vec3, vec3At } from '../../math/vector.js';
import { Shutter } from '../../scene/shutter.js';
import { cameraPoseAt } from '../footage/derive-scene.js';
import type { Footage, FootagePass } from '../footage/footage.js';
import type { PixelReport, Sight } from './view-types.js';

const REPORTED: FootagePass[] = ['object', 'triangle', 'barycentric', 'depth', 'position', 'match'];
const RAY_SAMPLES = 2048;
const CURVE_STEP_PX = 2;

const lenses = new WeakMap<object, Camera>();

/** A camera where it is in the middle of a row's exposure, by default the middle row's. */
export function cameraAt({ cameras, fps }: Footage, camera: number, frame: number, row?: number): Camera {
  const spec = cameras[camera];
  const lens = lenses.get(spec) ?? cameraFromSpec(spec);
  lenses.set(spec, lens);
  if (!spec.poses) return lens;
  const time = Math.max(new Shutter(spec, fps).timeOfRow(frame, row ?? spec.size[1] / 2), 0);
  const { rvec, tvec } = cameraPoseAt(spec.poses, time);
  return lens.with({ extrinsic: new Extrinsic(rvec, tvec, spec.projection) });
}

/** The world point of a pixel at a depth. */
export function pointAtDepth(camera: Camera, x: number, y: number, depth: number): Vec3 {
  const { origins, directions } = camera.rays([x, y]);
  const depthOf = (point: Vec3): number => applyRigid(camera.extrinsic.cameraFromWorld, point)[2];
  const [origin, direction] = [vec3At(origins, 0), vec3At(directions, 0)];
  return add(
    origin,
    scaled(direction, (depth - depthOf(origin)) / (depthOf(add(origin, direction)) - depthOf(origin))),
  );
}

/** A ray from its origin to infinity, as `camera` sees it. The samples are densest at about `reach`, and one lies there. */
function epipolarCurve(camera: Camera, origin: Vec3, direction: Vec3, reach: number): number[][] {
  const points = new Float64Array(3 * RAY_SAMPLES);
  for (let i = 0; i < RAY_SAMPLES; i++)
    points.set(add(origin, scaled(direction, reach * Math.tan((Math.PI * i) / (2 * RAY_SAMPLES)))), 3 * i);
  const pixels = camera.project(points);
  const runs: number[][] = [[]];
  for (let i = 0; i < RAY_SAMPLES; i++) {
    const [x, y, run] = [pixels[2 * i], pixels[2 * i + 1], runs[runs.length - 1]];
    const isNear = Math.abs(x / camera.width - 0.5) < 1 && Math.abs(y / camera.height - 0.5) < 1;
    const isClose = Math.hypot(x - run[run.length - 2], y - run[run.length - 1]) < CURVE_STEP_PX;
    if (isNear && (!isClose || 2 * i === RAY_SAMPLES)) run.push(x, y);
    else if (!isNear && run.length > 0) runs.push([]);
  }
  return runs.filter((run) => run.length >= 4);
}

/** If not, a point may move between one camera's sight of it and the other's, and only the match pass knows where to. */
function seeAtOnce({ cameras }: Footage, ...pair: number[]): boolean {
  const [a, b] = pair.map((camera) => cameras[camera].shutter ?? { exposure: 0, readout: 0 });
  return a.exposure === b.exposure && a.readout === 0 && b.readout === 0;
}

async function isTrustedIn(footage: Footage, camera: number, frames: number[], x: number, y: number): Promise<boolean> {
  for (const frame of new Set(frames))
    if (!(await footage.truth(camera, frame, ['trusted'], y)).trusted.data[x]) return false;
  return true;
}

/** What is true of one pixel. The values are the truth arrays' own; only those that a folder lacks are worked out. */
export async function reportPixel(
  footage: Footage,
  { camera, frame, x, y }: Pick<PixelReport, 'camera' | 'frame' | 'x' | 'y'>,
  shown = '',
): Promise<PixelReport> {
  const passes = footage.passes.filter((pass) => REPORTED.includes(pass) || (pass === shown && pass !== 'trusted'));
  const values: PixelReport['values'] = {};
  for (const [name, { shape, data }] of Object.entries(await footage.truth(camera, frame, passes, y))) {
    const components = shape[2] ?? 1;
    const own = Array.from(data.subarray(x * components, (x + 1) * components));
    if (data instanceof Int32Array ? own[0] >= 0 : !Number.isNaN(own[0])) values[name] = own;
  }
  const frames = ON_FIRST_FRAME.includes(shown) ? [frame, 0] : [frame];
  const isTrusted = footage.check ? await isTrustedIn(footage, camera, frames, x, y) : undefined;
  const own = cameraAt(footage, camera, frame, y);
  const { origins, directions } = own.rays([x, y]);
  const [origin, direction] = [vec3At(origins, 0), vec3At(directions, 0)];
  if (Number.isNaN(direction[0])) return { camera, frame, x, y, values, isTrusted, others: [] };
  if (values.depth) values.position ??= pointAtDepth(own, x, y, values.depth[0]);
  const point = values.position && vec3At(values.position, 0);

  const sightOf = (other: number): Sight => {
    const layer = `match-${footage.cameras[other].name}`;
    const seer = cameraAt(footage, other, frame, values[layer]?.[1]);
    const projected = point && seeAtOnce(footage, camera, other) ? Array.from(seer.project(point)) : undefined;
    const match = passes.includes('match') ? values[layer] : projected;
    const far = point ?? vec3At(seer.rays([seer.intrinsic.cx, seer.intrinsic.cy]).origins, 0);
    return {
      camera: other,
      match: Number.isNaN(match?.[0]) ? undefined : match,
      isVisible: values[`${layer}-visible`] && values[`${layer}-visible`][0] === 1,
      epipolar: epipolarCurve(seer, origin, direction, norm(subtract(far, origin)) || 1),
    };
  };
  const others = [...footage.cameras.keys()].filter((other) => other !== camera).map(sightOf);
  return { camera, frame, x, y, values, isTrusted, origin, others };
}

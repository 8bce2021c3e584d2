import type { Camera } from '../../camera/camera.js';
import { centreOf } from '../../camera/pose.js';
import { power } from '../../math/power.js';
import type { Random } from '../../math/random.js';
import { type Rigid, transformPoints } from '../../math/rigid.js';
import { apply3, multiply3, rotationFromVector, transpose3 } from '../../math/rotation.js';
import { leastBy } from '../../math/statistics.js';
import { add, cross, dot, normalized, scaled, subtract, type Vec3, vec3At } from '../../math/vector.js';
import { InputError } from '../../support/errors.js';
import type { BoardPosesSpec } from './schema.js';

/** A board in its own frame: the corners of its paper, and its features. */
export interface BoardShape {
  topLeft: Vec3;
  bottomRight: Vec3;
  features: Float64Array;
}

const CELLS = 10;
/** Each pose is the best of this many that fit. */
const CHOICES = 24;
const MOST_TRIES = 3000;
const STEEPEST_VIEW = Math.cos((72 * Math.PI) / 180);
const GOLDEN_ANGLE = Math.PI * (3 - Math.sqrt(5));

function outlineOf({ topLeft: [left, top], bottomRight: [right, bottom] }: BoardShape): Float64Array {
  const between = (from: number, to: number, i: number): number => from + ((to - from) * i) / 6;
  const steps = [0, 1, 2, 3, 4, 5, 6];
  return Float64Array.from(
    steps.flatMap((j) =>
      steps.flatMap((i) => (i % 6 === 0 || j % 6 === 0 ? [between(left, right, i), between(top, bottom, j), 0] : [])),
    ),
  );
}

/** The unit vector from a point back along the camera's ray. */
function towardsCamera(camera: Camera, point: Vec3): Vec3 {
  const { cameraFromWorld } = camera.extrinsic;
  if (camera.isOrthographic) return scaled(vec3At(cameraFromWorld.rotation, 2), -1);
  return normalized(subtract(centreOf(cameraFromWorld), point));
}

function seesWhole(camera: Camera, pose: Rigid, outline: Float64Array, middle: Vec3): boolean {
  const pixels = camera.project(transformPoints(pose, outline));
  return (
    pixels.every((value, i) => value >= 0 && value <= (i % 2 === 0 ? camera.width : camera.height) - 1) &&
    dot(apply3(pose.rotation, [0, 0, 1]), towardsCamera(camera, middle)) > STEEPEST_VIEW
  );
}

/** The distance at which a board that faces the camera just fills its image. */
function fillingDistance({ width, height, intrinsic }: Camera, [across, down]: Vec3): number {
  return Math.max((Math.abs(across) * intrinsic.fx) / width, (Math.abs(down) * intrinsic.fy) / height);
}

/** How far off another camera's axis crosses this one's, or NaN. Long lenses share a view only there. */
function crossingDistance(camera: Camera, viewers: readonly Camera[]): number {
  const [own, other] = [camera, viewers.find((viewer) => viewer !== camera) ?? camera].map((viewer) =>
    viewer.rays([viewer.width / 2, viewer.height / 2]),
  );
  const normal = cross(own.directions, other.directions);
  const distance = dot(cross(subtract(other.origins, own.origins), other.directions), normal) / dot(normal, normal);
  return distance > 0 ? distance : Number.NaN;
}

/**
 * Poses that show a board whole, tilted every way, and in every part of each image: each is the one among many that
 * reaches the parts seen least so far. `camerasAt` gives the cameras of a frame.
 */
export function generateBoardPoses(
  spec: BoardPosesSpec,
  shape: BoardShape,
  camerasAt: (frame: number) => Camera[],
  randomAt: (frame: number) => Random,
): Rigid[] {
  const outline = outlineOf(shape);
  const centre = scaled(add(shape.topLeft, shape.bottomRight), 0.5);
  const visits = new Map<number, number>();
  let alone = 0;
  return Array.from({ length: spec.count }, (_, frame) => {
    const [all, random] = [camerasAt(frame), randomAt(frame)];
    const isShared = Math.ceil((frame + 1) * spec.shared) > Math.ceil(frame * spec.shared);
    const viewers = isShared ? all : [all[alone++ % all.length]];
    const leaders = viewers.filter((camera) => spec.distance || !camera.isOrthographic);
    if (leaders.length === 0) throw new InputError('an orthographic camera needs a distance, such as [0.2, 0.25].');
    const crossings = new Map(leaders.map((camera) => [camera, crossingDistance(camera, viewers)]));
    const tilt = ((spec.tilt * Math.PI) / 180) * random.between(0.45, 1);

    /** `strain` grows from 0 to 1 as tries fail, and lets the board turn less and go where the views overlap. */
    const propose = (strain: number): Rigid | undefined => {
      const leader = leaders[random.index(leaders.length)];
      const [least, most] = spec.fill ?? [0.4 / (1 + 20 * strain ** 2), 0.8];
      let distance = spec.distance
        ? random.between(...spec.distance)
        : fillingDistance(leader, subtract(shape.bottomRight, shape.topLeft)) / random.between(least, most);
      const crossing = spec.distance || spec.fill ? undefined : crossings.get(leader);
      if (crossing && random.uniform() < strain) distance = crossing * (1 + (1 - strain) * random.between(-0.2, 0.2));
      const heading = frame * GOLDEN_ANGLE + random.between(-0.3, 0.3);
      const lean = scaled([Math.cos(heading), Math.sin(heading), 0], tilt * (1 - strain * random.uniform()));
      const roll = ((spec.roll * Math.PI) / 180) * random.between(-1, 1);
      const turn = multiply3(rotationFromVector(lean), rotationFromVector([0, 0, roll]));
      const placeAt = (x: number, y: number): Rigid | undefined => {
        const ray = leader.rays([(0.5 + x) * leader.width, (0.5 + y) * leader.height]);
        const middle = add(ray.origins, scaled(ray.directions, distance));
        const facing = normalized(viewers.map((camera) => towardsCamera(camera, middle)).reduce(add));
        const up = normalized(cross(facing, vec3At(leader.extrinsic.cameraFromWorld.rotation, 0)));
        const rotation = multiply3(transpose3([...cross(up, facing), ...up, ...facing]), turn);
        const pose = { rotation, translation: subtract(middle, apply3(rotation, centre)) };
        return viewers.every((camera) => seesWhole(camera, pose, outline, middle)) ? pose : undefined;
      };
      let [x, y] = [0, 1].map(() => (1 - strain) * random.between(-0.4, 0.4));
      let pose = placeAt(x, y);
      const pushes = [random.uniform() < 0.6, random.uniform() < 0.6];
      // Few places drawn at random are near the image's edges, so the board is pushed outwards until it meets them.
      for (let step = 0.25; pose && step > 0.003; step /= 2) {
        for (const [dx, dy] of [
          [Math.sign(x) * step, 0],
          [0, Math.sign(y) * step],
        ]) {
          const moved: Rigid | undefined = pushes[dx === 0 ? 1 : 0] ? placeAt(x + dx, y + dy) : undefined;
          if (moved) [pose, x, y] = [moved, x + dx, y + dy];
        }
      }
      return pose;
    };
    const cellsOf = (pose: Rigid): number[] =>
      viewers.flatMap((camera) => {
        const pixels = camera.project(transformPoints(pose, shape.features));
        const cells = new Set<number>();
        for (let i = 0; i < pixels.length; i += 2) {
          const row = all.indexOf(camera) * CELLS + Math.floor((CELLS * pixels[i + 1]) / camera.height);
          cells.add(row * CELLS + Math.floor((CELLS * pixels[i]) / camera.width));
        }
        return [...cells];
      });

    const choices: Rigid[] = [];
    for (let tries = 0; tries < MOST_TRIES && choices.length < CHOICES; tries++) {
      const pose = propose(tries / MOST_TRIES);
      if (pose) choices.push(pose);
    }
    if (choices.length === 0) {
      throw new InputError(
        `no pose shows the whole board to ${viewers.map(({ name }) => `"${name}"`).join(' and ')}. ` +
          'Use a smaller board or fill, give a distance at which the views overlap, or lower shared.',
      );
    }
    const best = leastBy(
      choices,
      (pose) => -cellsOf(pose).reduce((sum, cell) => sum + power(8, -(visits.get(cell) ?? 0)), 0),
    );
    for (const cell of cellsOf(best)) visits.set(cell, (visits.get(cell) ?? 0) + 1);
    return best;
  });
}

import type { Camera } from '../camera/camera.js';
import { bisect } from '../camera/valid-field.js';
import { apply3, type Mat3 } from '../math/rotation.js';
import { norm } from '../math/vector.js';
import type { Pair } from './board.js';

/** A rectangle on the rectified plane z = 1, by its least and greatest x and y. */
export interface Box {
  low: Pair;
  high: Pair;
}

/** Where a camera's image lies on the rectified plane. */
export interface Outline {
  /** The mean of its four corners. */
  middle: Pair;
  /** It fills `inner`, and lies within `outer`. */
  inner: Box;
  outer: Box;
}

/** A plane cannot show what lies at 90° to its axis, so wider images are cut at this angle. */
const WIDEST_ANGLE = (75 * Math.PI) / 180;
const STEPS_PER_SIDE = 128;

/** Undefined if the middle of the image is not on the plane. */
export function rectifiedOutline(camera: Camera, rectifiedFromCamera: Mat3): Outline | undefined {
  const ray = new Float64Array(3);
  const placeOf = (x: number, y: number): Pair | undefined => {
    if (!camera.rayFromPixel(x, y, ray)) return undefined;
    const turned = apply3(rectifiedFromCamera, ray);
    return turned[2] > Math.cos(WIDEST_ANGLE) * norm(turned)
      ? [turned[0] / turned[2], turned[1] / turned[2]]
      : undefined;
  };
  const [halfWidth, halfHeight] = [(camera.width - 1) / 2, (camera.height - 1) / 2];
  const centre = placeOf(halfWidth, halfHeight);
  if (!centre) return undefined;
  /** A point of the image's edge, from −1 to 1 each way, drawn inwards until it has a place. */
  const edgeAt = (u: number, v: number): Pair => {
    const inwards = (share: number) => placeOf(halfWidth * (1 + share * u), halfHeight * (1 + share * v));
    return inwards(1) ?? inwards(bisect(0, 1, (share) => inwards(share) !== undefined)) ?? centre;
  };
  const along = Array.from({ length: STEPS_PER_SIDE + 1 }, (_, i) => (2 * i) / STEPS_PER_SIDE - 1);
  const sides = [-1, 1].flatMap((end) => [along.map((t) => edgeAt(end, t)), along.map((t) => edgeAt(t, end))]);
  const corners = [sides[0][0], sides[0][STEPS_PER_SIDE], sides[2][0], sides[2][STEPS_PER_SIDE]];
  const perAxis = (value: (axis: number) => number): Pair => [value(0), value(1)];
  const edge = sides.flat();
  // A camera may be mounted on its side or upside down, so each side of the box is bounded by the edge that faces it.
  const facing = (axis: number, sign: number): number[] =>
    sides
      .reduce((a, b) => (sign * (b[STEPS_PER_SIDE / 2][axis] - a[STEPS_PER_SIDE / 2][axis]) > 0 ? b : a))
      .map((place) => place[axis]);
  return {
    middle: perAxis((axis) => corners.reduce((sum, place) => sum + place[axis] / 4, 0)),
    inner: {
      low: perAxis((axis) => Math.max(...facing(axis, -1))),
      high: perAxis((axis) => Math.min(...facing(axis, 1))),
    },
    outer: {
      low: perAxis((axis) => Math.min(...edge.map((place) => place[axis]))),
      high: perAxis((axis) => Math.max(...edge.map((place) => place[axis]))),
    },
  };
}

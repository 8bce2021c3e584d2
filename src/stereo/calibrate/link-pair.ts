import type { Camera } from '../../camera/camera.js';
import { composeRigid, invertRigid, type Rigid } from '../../math/rigid.js';
import { leastBy, median } from '../../math/statistics.js';
import { reordered } from '../board.js';
import { boardPose, poseError } from './start.js';

/** A view that both cameras have: the board's pose in the first, and its pixels in the second. */
export interface SharedView {
  firstFromBoard: Rigid;
  pixels: Float64Array;
}

/** This many views propose a pose, and vote on the proposals. */
const VOTERS = 12;

/**
 * The second camera's pose that most views agree on, and each view's pixels in the order that suits it. A board that
 * looks the same turned round may have been numbered from another corner in each camera.
 */
export function linkPair(
  second: Camera,
  points: Float64Array,
  views: readonly SharedView[],
  symmetries: readonly number[][],
): { secondFromFirst: Rigid; pixels: Float64Array[] } {
  const all = views.map(({ firstFromBoard, pixels }) => ({
    firstFromBoard,
    orders: symmetries.map((order) => reordered(pixels, order)),
  }));
  const voters = all.filter((_, i) => i % Math.ceil(all.length / VOTERS) === 0);
  const errorOf = (link: Rigid, firstFromBoard: Rigid, pixels: Float64Array): number =>
    poseError(second, composeRigid(link, firstFromBoard), points, pixels);
  const proposals = voters.flatMap(({ firstFromBoard, orders }) =>
    orders.map((pixels, turn) => ({
      link: composeRigid(boardPose(second, points, pixels), invertRigid(firstFromBoard)),
      turn,
    })),
  );
  const { link } = leastBy(proposals, ({ link, turn }) => {
    const errors = voters.map(({ firstFromBoard, orders }) =>
      Math.min(...orders.map((pixels) => errorOf(link, firstFromBoard, pixels))),
    );
    // A proposal always suits its own view, so that vote is left out; and the given order wins where it is close.
    return (median(errors.sort((a, b) => a - b).slice(1)) || 1e-9) * (turn === 0 ? 1 : 2);
  });
  return {
    secondFromFirst: link,
    pixels: all.map(({ firstFromBoard, orders }) => leastBy(orders, (order) => errorOf(link, firstFromBoard, order))),
  };
}

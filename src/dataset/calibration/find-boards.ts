import { join } from 'node:path';
import { leastBy } from '../../math/statistics.js';
import type { Board } from '../../stereo/board.js';
import type { BoardView } from '../../stereo/calibrate/calibrate.js';
import { type Detection, detectBoard } from '../../stereo/detect/detect-board.js';
import { InputError } from '../../support/errors.js';
import { listSome } from '../../support/list-some.js';
import type { RunOptions } from '../../support/progress.js';
import { type ImageSet, storedImageReader } from './image-sets.js';

/** Why the board was hardly found, as far as the grids that were seen tell. */
function explainMisses(board: Board, detections: Detection[]): string {
  const { pattern = 'chessboard', size } = board;
  const features = pattern === 'chessboard' ? 'inner corners' : 'dots';
  const sizes = detections.flatMap(({ seen }) => (seen?.size ? [seen.size.join('x')] : []));
  const usual = leastBy(sizes, (one) => -sizes.filter((other) => other === one).length);
  const times = sizes.filter((other) => other === usual).length;
  const asked = [Math.max(...size), Math.min(...size)].join('x');
  if (usual && usual !== asked && 3 * times >= detections.length) {
    const mend = pattern === 'asymmetric-dots' ? ' --pattern dots' : '';
    return `${times} show a board of ${usual} ${features}. Try --board ${usual}${mend}.`;
  }
  const most = Math.max(...detections.map(({ seen }) => seen?.count ?? 0));
  const counting =
    pattern === 'chessboard'
      ? '--board counts inner corners, not squares'
      : '--board counts the dots in a row, then the rows';
  return `The largest grid in the others has ${most} ${features}. Check --pattern and the size (${counting}), and that the whole board is in sight and sharp.`;
}

/** Looks for the board in every image, holding one view's images and the next one's at a time. */
export async function findBoards(
  sets: readonly ImageSet[],
  board: Board,
  { signal, onProgress, onWarning, mixedSizes }: RunOptions & { mixedSizes?: boolean },
): Promise<{ views: BoardView[]; sizes: [number, number][] }> {
  const total = sets[0].files.length;
  const pathOf = (camera: number, view: number): string => join(sets[camera].folder, sets[camera].files[view]);
  const readStored = storedImageReader(onWarning);
  const read = (view: number) => {
    const images = Promise.all(sets.map((_, camera) => readStored(pathOf(camera, view))));
    // A failure is reported when its turn comes.
    images.catch(() => undefined);
    return images;
  };
  const sizes: [number, number][] = [];
  const detections: Detection[][] = [];
  for (let view = 0, next = read(0); view < total; view++) {
    signal?.throwIfAborted();
    onProgress?.({ done: view, total, label: `finding the board in ${sets[0].files[view]}` });
    const images = await next;
    if (view + 1 < total) next = read(view + 1);
    const found: Detection[] = [];
    for (const [camera, image] of images.entries()) {
      sizes[camera] ??= [image.width, image.height];
      const model = mixedSizes || view > 0 ? camera : 0;
      if (String(sizes[model]) !== String([image.width, image.height])) {
        throw new InputError(
          `${pathOf(camera, view)}: its size is ${image.width} x ${image.height}, but that of ${pathOf(model, 0)} is ${sizes[model].join(' x ')}. ` +
            `Use images of one size, neither turned nor cropped${model === camera ? '' : ', or add --mixed-sizes if the two cameras differ'}.`,
        );
      }
      found.push(detectBoard(image, board, { like: found[0]?.pixels }));
    }
    detections.push(found);
  }
  for (const [camera, { folder, files }] of sets.entries()) {
    const missed = files.filter((_, view) => !detections[view][camera].pixels);
    const count = total - missed.length;
    if (missed.length > 0 && count < 3) {
      const misses = detections.map((found) => found[camera]).filter(({ pixels }) => !pixels);
      throw new InputError(
        `${folder}: too few views: a board of ${board.size.join('x')} was found in ${count} of ${total} images. ${explainMisses(board, misses)}`,
      );
    }
    if (missed.length > 0) onWarning?.(`${folder}: the whole board was not found in ${listSome(missed)}.`);
  }
  const views = detections.map((found, view) => ({
    name: sets[0].files[view],
    pixels: found.map(({ pixels }) => pixels),
  }));
  return { views, sizes };
}

import type { Camera } from './camera.js';
import { LAST_STEP } from './distortion.js';

const CELLS = 64;
const ROW = 2 * (CELLS + 1);

const guessGrids = new WeakMap<Camera, Float64Array>();

/** The rays at a grid over the image. Read between its nodes, it is two Newton steps from any pixel's ray. */
function guessGridOf(camera: Camera): Float64Array {
  const known = guessGrids.get(camera);
  if (known) return known;
  const grid = new Float64Array(ROW * (CELLS + 1)).fill(Number.NaN);
  const ray = new Float64Array(3);
  for (let row = 0, at = 0; row <= CELLS; row++) {
    for (let column = 0; column <= CELLS; column++, at += 2) {
      if (!camera.rayFromPixel((column * camera.width) / CELLS, (row * camera.height) / CELLS, ray)) continue;
      grid[at] = ray[0];
      grid[at + 1] = ray[1];
    }
  }
  guessGrids.set(camera, grid);
  return grid;
}

/** Inverts a planar lens for one block of pixels after another. */
export class BlockInverter {
  /** x, y of each ray on the normalised plane; x is NaN where two steps did not settle it. */
  readonly plane: Float64Array;
  private readonly targets: Float64Array;
  private readonly values: Float64Array;
  private readonly grid: Float64Array;

  constructor(
    private readonly camera: Camera,
    size: number,
  ) {
    [this.plane, this.targets, this.values] = [2, 2, 6].map((width) => new Float64Array(width * size));
    this.grid = guessGridOf(camera);
  }

  invert(pixels: Float64Array): void {
    this.guess(pixels);
    this.step(pixels.length >> 1, false);
    this.step(pixels.length >> 1, true);
  }

  private guess(pixels: Float64Array): void {
    const { plane, targets, grid, camera } = this;
    const { fx, fy, cx, cy, skew } = camera.intrinsic;
    const perColumn = CELLS / camera.width;
    const perRow = CELLS / camera.height;
    for (let i = 0; i < pixels.length; i += 2) {
      const x = pixels[i];
      const y = pixels[i + 1];
      const column = Math.min(Math.max((x * perColumn) | 0, 0), CELLS - 1);
      const row = Math.min(Math.max((y * perRow) | 0, 0), CELLS - 1);
      const right = x * perColumn - column;
      const down = y * perRow - row;
      const at = row * ROW + 2 * column;
      const topX = grid[at] + right * (grid[at + 2] - grid[at]);
      const topY = grid[at + 1] + right * (grid[at + 3] - grid[at + 1]);
      const bottomX = grid[at + ROW] + right * (grid[at + ROW + 2] - grid[at + ROW]);
      const bottomY = grid[at + ROW + 1] + right * (grid[at + ROW + 3] - grid[at + ROW + 1]);
      const yd = (y - cy) / fy;
      targets[i] = (x - cx - skew * yd) / fx;
      targets[i + 1] = yd;
      plane[i] = topX + down * (bottomX - topX);
      plane[i + 1] = topY + down * (bottomY - topY);
    }
  }

  private step(count: number, isLast: boolean): void {
    const { plane, targets, values } = this;
    const { field } = this.camera.distortion;
    this.camera.distortion.evaluateMany(plane, count, values);
    for (let i = 0, at = 0; i < 2 * count; i += 2, at += 6) {
      const missX = targets[i] - values[at];
      const missY = targets[i + 1] - values[at + 1];
      const inverse = 1 / (values[at + 2] * values[at + 5] - values[at + 3] * values[at + 4]);
      const stepX = (values[at + 5] * missX - values[at + 3] * missY) * inverse;
      const stepY = (values[at + 2] * missY - values[at + 4] * missX) * inverse;
      const x = plane[i] + stepX;
      const y = plane[i + 1] + stepY;
      const isKept =
        !isLast ||
        (stepX * stepX + stepY * stepY + missX * missX + missY * missY < LAST_STEP * LAST_STEP * (x * x + y * y) &&
          field.surelyContains(x, y));
      plane[i] = isKept ? x : Number.NaN;
      plane[i + 1] = y;
    }
  }
}

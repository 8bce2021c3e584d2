import { type Candidate, type FeatureFinder, nearestTo } from './lattice.js';
import { type Grey, valueAt } from './pyramid.js';

/** An elliptical blob. */
export interface Dot extends Candidate {
  area: number;
  /** Its second moments: xx, xy, yy. */
  spread: [number, number, number];
}

/** Marks pixels that are clearly darker (`polarity` 1) or lighter (−1) than the mean of the square round them. */
function standOut({ width, height, data }: Grey, polarity: number, reach: number): Uint8Array {
  const marks = new Uint8Array(width * height);
  const columnSums = new Float64Array(width);
  const running = new Float64Array(width + 1);
  for (let y = -reach; y < height; y++) {
    if (y + reach < height) for (let x = 0; x < width; x++) columnSums[x] += data[(y + reach) * width + x];
    if (y > reach) for (let x = 0; x < width; x++) columnSums[x] -= data[(y - reach - 1) * width + x];
    if (y < 0) continue;
    for (let x = 0; x < width; x++) running[x + 1] = running[x] + columnSums[x];
    const rows = Math.min(y + reach + 1, height) - Math.max(y - reach, 0);
    for (let x = 0; x < width; x++) {
      const left = Math.max(x - reach, 0);
      const right = Math.min(x + reach + 1, width);
      const mean = (running[right] - running[left]) / (rows * (right - left));
      marks[y * width + x] = Number(polarity * (mean - data[y * width + x]) > 0.12 * mean);
    }
  }
  return marks;
}

/** Clears the region of marks that holds `start`, and returns it if it is a filled ellipse inside the image. */
function takeRegion(marks: Uint8Array, width: number, start: number): Dot | undefined {
  const stack = [start];
  let [area, sumX, sumY, sumXX, sumXY, sumYY] = [0, 0, 0, 0, 0, 0];
  let isCut = false;
  const visit = (at: number): void => {
    if (marks[at] !== 1) return;
    marks[at] = 0;
    stack.push(at);
  };
  marks[start] = 0;
  for (let at = stack.pop(); at !== undefined; at = stack.pop()) {
    const x = at % width;
    const y = (at - x) / width;
    area++;
    sumX += x;
    sumY += y;
    sumXX += x * x;
    sumXY += x * y;
    sumYY += y * y;
    isCut ||= x === 0 || x === width - 1 || y === 0 || at + width >= marks.length;
    if (x > 0) visit(at - 1);
    if (x < width - 1) visit(at + 1);
    if (y > 0) visit(at - width);
    if (at + width < marks.length) visit(at + width);
  }
  const [x, y] = [sumX / area, sumY / area];
  const [xx, xy, yy] = [sumXX / area - x * x + 1 / 12, sumXY / area - x * y, sumYY / area - y * y + 1 / 12];
  const root = Math.sqrt(xx * yy - xy * xy);
  // No shape has more area for its moments than an ellipse; a square has 0.955 of it.
  const isEllipse = area > (area > 150 ? 0.97 : 0.9) * 4 * Math.PI * root && xx + yy < 5 * root;
  return !isCut && area >= 9 && isEllipse ? { x, y, area, spread: [xx, xy, yy] } : undefined;
}

/** An offset in the frame where the dot is a unit circle, which undoes the board's foreshortening. */
function inDotFrame({ x, y, spread: [xx, xy, yy] }: Dot, to: Candidate): Candidate {
  const [dx, dy] = [to.x - x, to.y - y];
  return { x: dx / Math.sqrt(4 * xx), y: (dy - (xy / xx) * dx) / Math.sqrt(4 * (yy - (xy * xy) / xx)) };
}

function areAlike(a: Dot, b: Dot): boolean {
  if (a === b || a.area > 2.5 * b.area || b.area > 2.5 * a.area) return false;
  const { x, y } = inDotFrame(a, b);
  return x * x + y * y < 25 ** 2;
}

/** Finds dark (`polarity` 1) or light (−1) dots, and keeps the `most` largest. */
export function dotFinder(image: Grey, most: number, polarity: number): FeatureFinder<Dot> {
  const marks = standOut(image, polarity, 20);
  const dots: Dot[] = [];
  for (let at = marks.indexOf(1); at >= 0; at = marks.indexOf(1, at)) {
    const dot = takeRegion(marks, image.width, at);
    if (dot) dots.push(dot);
  }
  const candidates = dots.sort((a, b) => b.area - a.area).slice(0, most);
  return {
    candidates,
    areNeighbours: areAlike,
    spanOf(seed) {
      const around = candidates.filter((dot) => areAlike(seed, dot)).map((dot) => ({ ...inDotFrame(seed, dot), dot }));
      const origin = { x: 0, y: 0 };
      const first = nearestTo(origin, around, () => true);
      if (!first) return undefined;
      const isAcross = ({ x, y }: Candidate): boolean =>
        Math.abs(x * first.x + y * first.y) < 0.6 * Math.hypot(x, y) * Math.hypot(first.x, first.y);
      const second = nearestTo(origin, around, isAcross);
      return second && [first.dot, second.dot];
    },
    continues({ x, y }, step, side) {
      const shade = (i: number, j: number): number =>
        polarity * valueAt(image, x + i * step[0] + j * side[0], y + i * step[1] + j * side[1]);
      const ground = Math.min(shade(0.5, 0.5), shade(0.5, -0.5), shade(1.5, 0.5), shade(1.5, -0.5));
      return ground - shade(1, 0) > 0.4 * (shade(0.5, 0.5) - shade(0, 0));
    },
  };
}

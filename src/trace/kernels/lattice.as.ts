// Pixel rays between the points of a lattice with eight pixels to a cell.

/** The Lagrange weight of point `k` of −1, 0, 1, 2, at the two places `f`. */
function cubicWeight(k: i32, f: v128): v128 {
  let weight = f64x2.splat(1);
  let divisor: f64 = 1;
  for (let other = -1; other <= 2; other++) {
    if (other === k) continue;
    weight = f64x2.mul(weight, f64x2.sub(f, f64x2.splat(other)));
    divisor *= k - other;
  }
  return f64x2.div(weight, f64x2.splat(divisor));
}

function weigh(a: v128, b: v128, c: v128, d: v128, w0: v128, w1: v128, w2: v128, w3: v128): v128 {
  return f64x2.add(f64x2.add(f64x2.mul(w0, a), f64x2.mul(w1, b)), f64x2.add(f64x2.mul(w2, c), f64x2.mul(w3, d)));
}

/**
 * Writes eight values for each of `cells` cells, from four lattice rows that lie `stride` bytes apart and have three
 * points more. The values lie `down` of a cell below the second row, and the first `across` of a pixel into its cell.
 */
export function interpolateLattice(rows: usize, stride: usize, cells: usize, across: f64, down: f64, out: usize): void {
  const line = out + 64 * cells;
  let f = f64x2.splat(down);
  let w0 = cubicWeight(-1, f);
  let w1 = cubicWeight(0, f);
  let w2 = cubicWeight(1, f);
  let w3 = cubicWeight(2, f);
  for (let at: usize = 0; at < 8 * (cells + 3); at += 16) {
    const a = v128.load(rows + at);
    const b = v128.load(rows + at + stride);
    const c = v128.load(rows + at + 2 * stride);
    const d = v128.load(rows + at + 3 * stride);
    v128.store(line + at, weigh(a, b, c, d, w0, w1, w2, w3));
  }
  for (let phase = 0; phase < 8; phase += 2) {
    f = f64x2((f64(phase) + across) / 8, (f64(phase + 1) + across) / 8);
    w0 = cubicWeight(-1, f);
    w1 = cubicWeight(0, f);
    w2 = cubicWeight(1, f);
    w3 = cubicWeight(2, f);
    for (let cell: usize = 0; cell < cells; cell++) {
      const a = v128.load64_splat(line + 8 * cell);
      const b = v128.load64_splat(line + 8 * cell, 8);
      const c = v128.load64_splat(line + 8 * cell, 16);
      const d = v128.load64_splat(line + 8 * cell, 24);
      v128.store(out + 64 * cell + 8 * phase, weigh(a, b, c, d, w0, w1, w2, w3));
    }
  }
}

export function pairUp(xs: usize, ys: usize, count: usize, pairs: usize): void {
  for (let i: usize = 0; i < count; i++) {
    store<f64>(pairs + 16 * i, load<f64>(xs + 8 * i));
    store<f64>(pairs + 16 * i, load<f64>(ys + 8 * i), 8);
  }
}

/**
 * One step of Newton's method for a row of rays, given the lens's six `values` at each. Ray i is to land on
 * ((`firstX` + i) / `fx`, `targetY`). Those that the step settles, within `radius` of the axis, are moved; the others
 * are listed in `unsettled`, and their count is returned.
 */
export function polishRays(
  xs: usize,
  ys: usize,
  count: i32,
  values: usize,
  firstX: f64,
  fx: f64,
  targetY: f64,
  lastStep: f64,
  radius: f64,
  unsettled: usize,
): i32 {
  let listed = 0;
  for (let i = 0; i < count; i++, values += 48) {
    const missX = (firstX + f64(i)) / fx - load<f64>(values);
    const missY = targetY - load<f64>(values, 8);
    const inverse = 1 / (load<f64>(values, 16) * load<f64>(values, 40) - load<f64>(values, 24) * load<f64>(values, 32));
    const stepX = (load<f64>(values, 40) * missX - load<f64>(values, 24) * missY) * inverse;
    const stepY = (load<f64>(values, 16) * missY - load<f64>(values, 32) * missX) * inverse;
    const x = load<f64>(xs + 8 * i) + stepX;
    const y = load<f64>(ys + 8 * i) + stepY;
    const squared = x * x + y * y;
    const moved = stepX * stepX + stepY * stepY + missX * missX + missY * missY;
    if (moved < lastStep * lastStep * squared && squared < radius * radius) {
      store<f64>(xs + 8 * i, x);
      store<f64>(ys + 8 * i, y);
    } else {
      store<i32>(unsettled + 4 * listed++, i);
    }
  }
  return listed;
}

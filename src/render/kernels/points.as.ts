// Where hits lie on a body at rest: planes of x, y and z. Rays go two at a time, and a run may write one past its end.
import { plus } from '../../support/pairs.as';
import { planeBytes, triangles } from './row.as';

/** The first index after `from` whose int32 differs from that one's, or `to`. */
function endOfRepeats(values: usize, from: usize, to: usize): usize {
  const first = v128.load32_splat(values + 4 * from);
  for (let at = from + 1; at < to; at += 8) {
    const same = i16x8.narrow_i32x4_s(
      i32x4.eq(v128.load(values + 4 * at), first),
      i32x4.eq(v128.load(values + 4 * at, 16), first),
    );
    if (!i16x8.all_true(same)) return min(at + usize(ctz(~i16x8.bitmask(same))), to);
  }
  return to;
}

/** For hits on a mesh whose triangles are numbered from `first`. */
export function findTrianglePoints(
  positions: usize,
  corners: usize,
  first: i32,
  us: usize,
  vs: usize,
  from: usize,
  to: usize,
  xs: usize,
): void {
  const ys = xs + planeBytes;
  const zs = ys + planeBytes;
  for (let end = from; from < to; from = end) {
    end = endOfRepeats(triangles, from, to);
    const corner = corners + 12 * usize(load<i32>(triangles + 4 * from) - first);
    const a = positions + 24 * load<usize>(corner);
    const b = positions + 24 * load<usize>(corner, 4);
    const c = positions + 24 * load<usize>(corner, 8);
    const ax = v128.load64_splat(a);
    const ay = v128.load64_splat(a, 8);
    const az = v128.load64_splat(a, 16);
    const bx = f64x2.sub(v128.load64_splat(b), ax);
    const by = f64x2.sub(v128.load64_splat(b, 8), ay);
    const bz = f64x2.sub(v128.load64_splat(b, 16), az);
    const cx = f64x2.sub(v128.load64_splat(c), ax);
    const cy = f64x2.sub(v128.load64_splat(c, 8), ay);
    const cz = f64x2.sub(v128.load64_splat(c, 16), az);
    for (let at = from * 8; at < end * 8; at += 16) {
      const u = v128.load(us + at);
      const v = v128.load(vs + at);
      v128.store(xs + at, plus(plus(ax, u, bx), v, cx));
      v128.store(ys + at, plus(plus(ay, u, by), v, cy));
      v128.store(zs + at, plus(plus(az, u, bz), v, cz));
    }
  }
}

/** For hits on a curved surface, whose terms are in the order of mesh/patch.ts. */
export function findPatchPoints(
  coefficients: usize,
  patches: usize,
  xis: usize,
  etas: usize,
  from: usize,
  to: usize,
  xs: usize,
): void {
  for (let end = from; from < to; from = end) {
    end = endOfRepeats(patches, from, to);
    const patch = coefficients + 216 * load<usize>(patches + 4 * from);
    for (let terms = patch, out = xs; terms < patch + 24; terms += 8, out += planeBytes) {
      const one = v128.load64_splat(terms);
      const ofXi = v128.load64_splat(terms, 24);
      const ofEta = v128.load64_splat(terms, 48);
      const ofXiEta = v128.load64_splat(terms, 72);
      const ofXi2 = v128.load64_splat(terms, 96);
      const ofEta2 = v128.load64_splat(terms, 120);
      const ofXi2Eta = v128.load64_splat(terms, 144);
      const ofXiEta2 = v128.load64_splat(terms, 168);
      const ofXi2Eta2 = v128.load64_splat(terms, 192);
      for (let at = from * 8; at < end * 8; at += 16) {
        const xi = v128.load(xis + at);
        const eta = v128.load(etas + at);
        const constant = plus(one, eta, plus(ofEta, eta, ofEta2));
        const linear = plus(ofXi, eta, plus(ofXiEta, eta, ofXiEta2));
        const square = plus(ofXi2, eta, plus(ofXi2Eta, eta, ofXi2Eta2));
        v128.store(out + at, plus(constant, xi, plus(linear, xi, square)));
      }
    }
  }
}

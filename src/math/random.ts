/** Scrambles 32 bits, so that neighbouring inputs give unrelated outputs. */
function scramble(value: number): number {
  let h = Math.imul(value ^ (value >>> 16), 0x7feb352d);
  h = Math.imul(h ^ (h >>> 15), 0x846ca68b);
  return h ^ (h >>> 16);
}

function logFactorial(k: number): number {
  if (k < 10) {
    let product = 1;
    for (let i = 2; i <= k; i++) product *= i;
    return Math.log(product);
  }
  return (k + 0.5) * Math.log(k) - k + 0.5 * Math.log(2 * Math.PI) + (1 / 12 - 1 / (360 * k * k)) / k;
}

/**
 * A seeded generator (sfc32). Its keys name a stream, such as `new Random(seed, 'noise', frame, row)`,
 * so that the order in which work is done never changes a result.
 */
export class Random {
  private readonly state = Int32Array.of(0x243f6a88, 0x13198a2e, 0x299f31d0, 1);
  private spareNormal = Number.NaN;

  constructor(...keys: (number | string)[]) {
    for (const character of JSON.stringify(keys)) {
      const code = character.codePointAt(0) as number;
      for (let i = 0; i < 3; i++) this.state[i] = scramble(this.state[i] + code + this.state[(i + 2) % 3]);
    }
    for (let i = 0; i < 12; i++) this.uniform();
  }

  /** Uniform in the open interval (0, 1). */
  uniform(): number {
    const s = this.state;
    const result = (s[0] + s[1] + s[3]++) | 0;
    s[0] = s[1] ^ (s[1] >>> 9);
    s[1] = s[2] + (s[2] << 3);
    s[2] = ((s[2] << 21) | (s[2] >>> 11)) + result;
    return ((result >>> 0) + 0.5) / 2 ** 32;
  }

  between(low: number, high: number): number {
    return low + (high - low) * this.uniform();
  }

  /** A whole number from 0 to `count` − 1. */
  index(count: number): number {
    return Math.floor(this.uniform() * count);
  }

  /** Standard normal, by the polar method. */
  normal(): number {
    const spare = this.spareNormal;
    if (!Number.isNaN(spare)) {
      this.spareNormal = Number.NaN;
      return spare;
    }
    for (;;) {
      const x = 2 * this.uniform() - 1;
      const y = 2 * this.uniform() - 1;
      const squared = x * x + y * y;
      if (squared >= 1) continue;
      const factor = Math.sqrt((-2 * Math.log(squared)) / squared);
      this.spareNormal = y * factor;
      return x * factor;
    }
  }

  /** An exact Poisson count: by products of uniforms for small means, else by Hörmann's transformed rejection. */
  poisson(mean: number): number {
    if (mean < 10) {
      const threshold = Math.exp(-mean);
      let count = 0;
      for (let product = this.uniform(); product > threshold; product *= this.uniform()) count++;
      return count;
    }
    if (!Number.isFinite(mean)) return mean;
    const b = 0.931 + 2.53 * Math.sqrt(mean);
    const a = -0.059 + 0.02483 * b;
    const sureRegion = 0.9277 - 3.6224 / (b - 2);
    for (;;) {
      const u = this.uniform() - 0.5;
      const v = this.uniform();
      const margin = 0.5 - Math.abs(u);
      const count = Math.floor(((2 * a) / margin + b) * u + mean + 0.43);
      if (margin >= 0.07 && v <= sureRegion) return count;
      if (count < 0 || (margin < 0.013 && v > margin)) continue;
      const hat = (v * (1.1239 + 1.1328 / (b - 3.4))) / (a / (margin * margin) + b);
      if (Math.log(hat) <= count * Math.log(mean) - mean - logFactorial(count)) return count;
    }
  }
}

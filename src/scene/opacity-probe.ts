import type { OpacityFormula } from '../formats/mesh/opacity.js';
import { type Texture, TextureSampler } from '../image/texture.js';
import { power } from '../math/power.js';

/** Evaluates opacity formulas at points of triangles. As in Blender's nodes, what has no value is 0. */
export class OpacityProbe {
  private values = new Float64Array(0);
  private readonly samplers = new Map<Texture, TextureSampler>();

  /** `isBackfacing` tells of the present point whether it is seen from behind. */
  constructor(private readonly isBackfacing: () => boolean) {}

  at({ values: start, inputs, steps }: OpacityFormula, triangle: number, u: number, v: number): number {
    if (this.values.length < start.length) this.values = new Float64Array(start.length);
    const { values } = this;
    for (let i = 0; i < start.length; i++) values[i] = start[i];
    for (const { result, corners } of inputs) {
      const first = corners[3 * triangle];
      values[result] = first + u * (corners[3 * triangle + 1] - first) + v * (corners[3 * triangle + 2] - first);
    }
    for (const step of steps) {
      const a = values[step.a];
      const b = values[step.b];
      let value: number;
      switch (step.operation) {
        case 'mask':
          value = this.lookUp(step.mask as Texture, a, b);
          break;
        case 'add':
          value = a + b;
          break;
        case 'subtract':
          value = a - b;
          break;
        case 'multiply':
          value = a * b;
          break;
        case 'min':
          value = Math.min(a, b);
          break;
        case 'max':
          value = Math.max(a, b);
          break;
        case 'less':
          // Blender compares float32, in which a texel and a threshold may be equal.
          value = +(Math.fround(a) < Math.fround(b));
          break;
        case 'divide':
          value = a / b;
          break;
        case 'power':
          value = power(a, b);
          break;
        case 'atan2':
          value = Math.atan2(a, b);
          break;
        case 'backfacing':
          value = +this.isBackfacing();
          break;
        default:
          value = Math[step.operation](a);
      }
      values[step.result] = Number.isFinite(value) ? value : 0;
    }
    return values[start.length - 1];
  }

  private lookUp(mask: Texture, s: number, t: number): number {
    let sampler = this.samplers.get(mask);
    if (!sampler) {
      sampler = new TextureSampler(mask);
      this.samplers.set(mask, sampler);
    }
    sampler.at[0] = s;
    sampler.at[1] = t;
    sampler.samplePoint();
    return sampler.color[0];
  }
}

import type { FloatImage } from '../../image/image.js';
import type { Texture } from '../../image/texture.js';
import type { Opacity, OpacityFormula } from '../mesh/opacity.js';
import type { Exported, Geometry, Instance, Step } from './messages.js';

/** What an instance's holes depend on in one frame, beside its geometry. Equal ones are the same object. */
export interface Cutting {
  /** By material slot. */
  formulas: (Step[] | undefined)[];
  objectInputs: Instance['objectInputs'];
}

/** The parts of a frame's geometry on which holes are drawn. */
export type Canvas = Pick<Geometry, 'loopInputs'> & { materialOfTriangle: Int32Array };

/** Keeps the opacity formulas and masks of every frame, each once. */
export class OpacityStore {
  readonly masks = new Map<string, FloatImage>();
  private readonly textures = new Map<string, Texture>();
  private readonly formulas = new Map<string, { number: number; steps: Step[] }>();
  private readonly cuttings = new Map<string, Cutting>();
  private ofMaterial = new Map<string | null, { number: number; steps: Step[] }>();

  beginFrame({ opacities, masks }: Exported): void {
    for (const { name, width, pixels } of masks) {
      // On shared memory, so that no frame copies it for the threads.
      const data = new Float32Array(new SharedArrayBuffer(4 * pixels.length));
      const fullScale = pixels instanceof Uint8Array ? 255 : 1;
      for (let i = 0; i < data.length; i++) data[i] = pixels[i] / fullScale;
      this.masks.set(name, { width, height: pixels.length / width, channels: 1, data });
    }
    this.ofMaterial = new Map(
      opacities.map(({ material, steps }) => [
        material,
        once(this.formulas, JSON.stringify(steps), () => ({ number: this.formulas.size, steps })),
      ]),
    );
  }

  /** Of an instance in the present frame. Undefined if it is solid. */
  cuttingOf({ materials, objectInputs }: Instance): Cutting | undefined {
    const found = materials.map((name) => this.ofMaterial.get(name));
    if (!found.some(Boolean)) return undefined;
    return once(this.cuttings, JSON.stringify([found.map((each) => each?.number), objectInputs]), () => ({
      formulas: found.map((each) => each?.steps),
      objectInputs,
    }));
  }

  /** `loops` are those of the triangles' corners. A remeshed body has spare triangles, up to `triangleCount`. */
  opacityOf({ formulas, objectInputs }: Cutting, canvas: Canvas, loops: Int32Array, triangleCount: number): Opacity {
    const byInput = new Map<string, Float32Array>();
    const cornersOf = (input: string): Float32Array => {
      const corners = new Float32Array(3 * triangleCount);
      const values = canvas.loopInputs[input];
      for (let i = 0; i < loops.length; i++) corners[i] = values[loops[i]];
      return corners;
    };
    const convert = (steps: Step[]): OpacityFormula => {
      const formula: OpacityFormula = { values: steps.map(() => 0), inputs: [], steps: [] };
      for (const [result, [operation, detail, [a = 0, b = 0]]] of steps.entries()) {
        if (operation === 'constant') formula.values[result] = detail;
        else if (operation !== 'input')
          formula.steps.push({ operation, result, a, b, mask: detail ? this.textureOf(detail) : undefined });
        else if (detail in objectInputs) formula.values[result] = objectInputs[detail];
        else formula.inputs.push({ result, corners: once(byInput, detail, () => cornersOf(detail)) });
      }
      return formula;
    };
    const materialOfTriangle = new Int32Array(triangleCount);
    materialOfTriangle.set(canvas.materialOfTriangle.map((slot) => Math.min(Math.max(slot, 0), formulas.length - 1)));
    return { formulas: formulas.map((steps) => steps && convert(steps)), materialOfTriangle };
  }

  private textureOf(use: Extract<Step, { 0: 'mask' }>[1]): Texture {
    const levels = [this.masks.get(use.mask) as FloatImage];
    return once(this.textures, JSON.stringify(use), () => ({
      levels,
      wrapS: use.wrap,
      wrapT: use.wrap,
      nearest: use.nearest,
    }));
  }
}

/** The value that `made` has for `key`, which is made if there is none. */
export function once<Key, T>(made: Map<Key, T>, key: Key, make: () => T): T {
  if (!made.has(key)) made.set(key, make());
  return made.get(key) as T;
}

import type { NdArray } from '../../math/nd-array.js';
import { InputError } from '../../support/errors.js';
import { suggest } from '../../support/suggest.js';
import { type IndexLists, pointNeighborhoods } from './adjacency.js';
import { elementOfVtkId } from './elements.js';
import type { FeMesh } from './fe-mesh.js';
import { elementOfPoint, evaluateBasis } from './point-basis.js';
import { QuantityCache } from './quantity-cache.js';

/** Numbers for each point: points × components. */
export interface PointProperty {
  components: number;
  values: Float64Array;
}

/** What integration points are made from. Every array is copied. */
export interface IntegrationPointsInit {
  /** Points × dimension, flat. NaN for an unlocated point, and past the dimension of a point's own element. */
  naturalCoordinates: ArrayLike<number>;
  /** The cell of each point, or −1 for an unlocated one. */
  elementIndices: ArrayLike<number>;
  /** How many natural coordinates a point has. By default it follows from the lengths of the two arrays. */
  dimension?: number;
  /** Ones by default. */
  weights?: ArrayLike<number>;
  /** Each is points × components, flat. */
  properties?: Record<string, ArrayLike<number>>;
}

function pickRows(values: Float64Array, width: number, rows: Int32Array): Float64Array {
  const picked = new Float64Array(rows.length * width);
  for (let i = 0; i < rows.length; i++) {
    for (let j = 0; j < width; j++) picked[i * width + j] = values[rows[i] * width + j];
  }
  return picked;
}

function joined(first: ArrayLike<number>, second: ArrayLike<number>): Float64Array {
  const both = new Float64Array(first.length + second.length);
  both.set(first);
  both.set(second, first.length);
  return both;
}

/**
 * Points that are fixed in the elements of a mesh, such as Gauss points or what the pixels of a camera see.
 * The arrays may be edited in place: cached quantities notice, and are computed again.
 */
export class IntegrationPoints {
  readonly count: number;
  readonly dimension: number;
  /** Points × dimension. */
  readonly naturalCoordinates: Float64Array;
  /** The cell of each point, or −1. */
  readonly elementIndices: Int32Array;
  readonly weights: Float64Array;
  readonly #properties = new Map<string, PointProperty>();
  readonly #cache = new QuantityCache();

  constructor({ naturalCoordinates, elementIndices, dimension, weights, properties = {} }: IntegrationPointsInit) {
    this.count = elementIndices.length;
    this.dimension = dimension ?? naturalCoordinates.length / this.count;
    if (![1, 2, 3].includes(this.dimension) || naturalCoordinates.length !== this.count * this.dimension) {
      throw new InputError(
        `${naturalCoordinates.length} natural coordinates do not fit ${this.count} points. ` +
          `Give ${dimension ?? 'the dimension, and that many'} for each point: 1, 2 or 3.`,
      );
    }
    if (weights && weights.length !== this.count) {
      throw new InputError(`${weights.length} weights do not fit ${this.count} points. Give one for each point.`);
    }
    this.naturalCoordinates = new Float64Array(naturalCoordinates);
    this.elementIndices = new Int32Array(elementIndices);
    this.weights = weights ? new Float64Array(weights) : new Float64Array(this.count).fill(1);
    for (let point = 0; point < this.count; point++) {
      if (this.elementIndices[point] !== elementIndices[point]) {
        throw new InputError(`point ${point} has the element ${elementIndices[point]}. Give a cell's index, or -1.`);
      }
    }
    for (const [name, values] of Object.entries(properties)) this.setProperty(name, values);
    this.validate();
  }

  /** The Gauss points of every element, or of the elements of one dimension, with their reference weights. */
  static gaussPointsOf(mesh: FeMesh, dimension?: number): IntegrationPoints {
    const elements = Array.from(mesh.cellTypes, elementOfVtkId);
    const wanted = dimension ?? elements.reduce((most, element) => Math.max(most, element?.dimension ?? 0), 1);
    const rules = elements.map((element) => (element?.dimension === wanted ? element.gauss : undefined));
    const count = rules.reduce((sum, rule) => sum + (rule?.weights.length ?? 0), 0);
    const naturalCoordinates = new Float64Array(count * wanted);
    const elementIndices = new Int32Array(count);
    const weights = new Float64Array(count);
    let at = 0;
    for (const [cell, rule] of rules.entries()) {
      if (!rule) continue;
      naturalCoordinates.set(rule.points, at * wanted);
      weights.set(rule.weights, at);
      elementIndices.fill(cell, at, at + rule.weights.length);
      at += rule.weights.length;
    }
    return new IntegrationPoints({ naturalCoordinates, elementIndices, weights, dimension: wanted });
  }

  /** How many points lie in an element. */
  get validCount(): number {
    return this.elementIndices.reduce((count, cell) => count + (cell >= 0 ? 1 : 0), 0);
  }

  /** Throws unless −1 and NaN go together and weights are finite; with a mesh, also unless the points fit its cells. */
  validate(mesh?: FeMesh): void {
    const { dimension, naturalCoordinates } = this;
    for (let point = 0; point < this.count; point++) {
      const cell = this.elementIndices[point];
      let given = 0;
      while (given < dimension && Number.isFinite(naturalCoordinates[point * dimension + given])) given++;
      let sound = cell === -1 ? given === 0 : cell >= 0 && given > 0;
      for (let axis = given; axis < dimension; axis++)
        sound &&= Number.isNaN(naturalCoordinates[point * dimension + axis]);
      if (!sound) {
        const coordinates = naturalCoordinates.subarray(point * dimension, (point + 1) * dimension).join(', ');
        throw new InputError(
          `point ${point} has the element ${cell} and the coordinates (${coordinates}). ` +
            "Give a cell's index with finite coordinates, or -1 with NaN.",
        );
      }
      if (cell >= 0 && !Number.isFinite(this.weights[point])) {
        throw new InputError(`point ${point} has the weight ${this.weights[point]}. Give a finite one.`);
      }
      if (mesh) elementOfPoint(mesh, this, point);
    }
  }

  get propertyNames(): string[] {
    return [...this.#properties.keys()];
  }

  hasProperty(name: string): boolean {
    return this.#properties.has(name);
  }

  /** The property itself, not a copy. */
  getProperty(name: string): PointProperty {
    const property = this.#properties.get(name);
    if (property) return property;
    const mend = this.#properties.size > 0 ? suggest(name, this.propertyNames) : 'Set it first.';
    throw new InputError(`the points have no property "${name}". ${mend}`);
  }

  /** Stores a copy of `values`: points × components, flat. */
  setProperty(name: string, values: ArrayLike<number>, components = this.count ? values.length / this.count : 1): void {
    if (!Number.isInteger(components) || components < 1 || values.length !== components * this.count) {
      throw new InputError(
        `the ${values.length} values of "${name}" do not fit ${this.count} points. Give each point the same number.`,
      );
    }
    this.#properties.set(name, { components, values: new Float64Array(values) });
  }

  /** Returns whether there was such a property. */
  deleteProperty(name: string): boolean {
    return this.#properties.delete(name);
  }

  clearProperties(): void {
    this.#properties.clear();
  }

  /** Points × nodes of the largest element in use; 0 past an element's own nodes and for unlocated points. Cached. */
  shapeFunctions(mesh: FeMesh): NdArray<Float64Array> {
    const inputs = [this.naturalCoordinates, this.elementIndices, mesh.cellTypes];
    return this.#cache.get('shapeFunctions', inputs, () => evaluateBasis(mesh, this, false));
  }

  /** Points × nodes × dimension, padded like `shapeFunctions`. Cached. */
  shapeDerivatives(mesh: FeMesh): NdArray<Float64Array> {
    const inputs = [this.naturalCoordinates, this.elementIndices, mesh.cellTypes];
    return this.#cache.get('shapeDerivatives', inputs, () => evaluateBasis(mesh, this, true));
  }

  /** For each cell, the points in it and in the cells within `maxDistance` steps over shared nodes. Cached. */
  neighborhoods(mesh: FeMesh, maxDistance = 1): IndexLists {
    this.validate(mesh);
    const inputs = [this.elementIndices, mesh.cellOffsets, mesh.cellNodes, Float64Array.of(maxDistance)];
    return this.#cache.get('neighborhoods', inputs, () => pointNeighborhoods(mesh, this.elementIndices, maxDistance));
  }

  /** The cached quantities that are still up to date. */
  get cachedNames(): string[] {
    return this.#cache.names();
  }

  /** Frees the memory of cached quantities. No result depends on calling it. */
  clearCache(): void {
    this.#cache.clear();
  }

  /** An independent copy. */
  copy({ properties = true }: { properties?: boolean } = {}): IntegrationPoints {
    const copy = this.#select(() => true);
    if (!properties) copy.clearProperties();
    return copy;
  }

  /** These points, then the other's. A property that one of the two lacks is NaN there. */
  concatenate(other: IntegrationPoints): IntegrationPoints {
    if (other.dimension !== this.dimension) {
      throw new InputError(`points of dimension ${this.dimension} and ${other.dimension} cannot be joined.`);
    }
    const both = new IntegrationPoints({
      naturalCoordinates: joined(this.naturalCoordinates, other.naturalCoordinates),
      elementIndices: joined(this.elementIndices, other.elementIndices),
      weights: joined(this.weights, other.weights),
      dimension: this.dimension,
    });
    for (const [name, { components }] of new Map([...this.#properties, ...other.#properties])) {
      const [first, second] = [this, other].map((points) => {
        const property = points.#properties.get(name);
        if (property && property.components !== components) {
          throw new InputError(`"${name}" has ${property.components} components and ${components}. Rename one.`);
        }
        return property?.values ?? new Float64Array(points.count * components).fill(Number.NaN);
      });
      both.setProperty(name, joined(first, second), components);
    }
    return both;
  }

  /** A copy in which these points are unlocated. They keep their places, weights and properties. */
  disablePoints(indices: Iterable<number>): IntegrationPoints {
    const copy = this.copy();
    for (const point of this.#checked(indices)) {
      copy.elementIndices[point] = -1;
      copy.naturalCoordinates.fill(Number.NaN, point * this.dimension, (point + 1) * this.dimension);
    }
    return copy;
  }

  /** A copy without these points. */
  removePoints(indices: Iterable<number>): IntegrationPoints {
    const removed = new Uint8Array(this.count);
    for (const point of this.#checked(indices)) removed[point] = 1;
    return this.#select((point) => !removed[point]);
  }

  /** A copy without the unlocated points. */
  removeInvalid(): IntegrationPoints {
    return this.#select((point) => this.elementIndices[point] >= 0);
  }

  *#checked(indices: Iterable<number>): Iterable<number> {
    for (const point of indices) {
      if (!Number.isInteger(point) || point < 0 || point >= this.count) {
        throw new InputError(`there is no point ${point}. Give indices from 0 to ${this.count - 1}.`);
      }
      yield point;
    }
  }

  #select(keep: (point: number) => boolean): IntegrationPoints {
    const rows = this.elementIndices.map((_, point) => point).filter(keep);
    const selected = new IntegrationPoints({
      naturalCoordinates: pickRows(this.naturalCoordinates, this.dimension, rows),
      elementIndices: rows.map((point) => this.elementIndices[point]),
      weights: pickRows(this.weights, 1, rows),
      dimension: this.dimension,
    });
    for (const [name, { components, values }] of this.#properties) {
      selected.setProperty(name, pickRows(values, components, rows), components);
    }
    return selected;
  }
}

import { InputError } from '../../support/errors.js';
import { inputFileSize } from '../../support/read-file.js';
import { decodeNumbers, type NumberType, sizeOf } from './binary-numbers.js';
import { CUT_MEND, readRange } from './file-range.js';
import type { NetCdf } from './netcdf.js';

/** By NetCDF's type codes, which start at 1. Characters are bytes. */
const TYPES: NumberType[] = ['i1', 'u1', 'i2', 'i4', 'f4', 'f8', 'u1', 'u2', 'u4', 'i8', 'u8'];

interface Variable {
  /** The first side of a variable that has a record for each step is 0 in the header. */
  shape: number[];
  isRecord: boolean;
  attributes: Map<string, string>;
  type: NumberType;
  begin: number;
}

const product = (sides: number[]): number => sides.reduce((size, side) => size * side, 1);
const padded = (length: number): number => Math.ceil(length / 4) * 4;

/** The header of CDF-1, CDF-2 (64-bit offsets) or CDF-5 (64-bit counts). */
class Header {
  readonly recordCount: number;
  readonly variables: Map<string, Variable>;
  readonly #version: number;
  #bytes: Buffer = Buffer.alloc(0);
  #at = 0;

  constructor(
    private readonly path: string,
    private readonly fileSize: number,
  ) {
    this.#version = this.#take(4)[3];
    if (![1, 2, 5].includes(this.#version)) this.#fail();
    this.recordCount = this.#count();
    const sides = this.#list(() => this.#count()).map(([, side]) => side);
    this.#attributes();
    this.variables = new Map(
      this.#list(() => {
        const shape: number[] = [];
        for (let left = this.#count(); left > 0; left--) shape.push(sides[this.#count()] ?? this.#fail());
        if (shape.includes(0, 1)) this.#fail();
        const [attributes, type] = [this.#attributes(), this.#type(), this.#count()];
        return { shape, isRecord: shape[0] === 0, attributes, type, begin: this.#integer(this.#version > 1) };
      }),
    );
  }

  #fail(): never {
    throw new InputError(`${this.path}: the NetCDF header is cut or damaged at byte ${this.#at}. ${CUT_MEND}`);
  }

  #take(length: number): Buffer {
    const [start, end] = [this.#at, this.#at + padded(length)];
    if (end > this.fileSize) this.#fail();
    if (end > this.#bytes.length) this.#bytes = readRange(this.path, 0, Math.min(this.fileSize, 2 * end + 65_536));
    this.#at = end;
    return this.#bytes.subarray(start, start + length);
  }

  #integer(isWide: boolean): number {
    return isWide ? Number(this.#take(8).readBigUInt64BE()) : this.#take(4).readUInt32BE();
  }

  #count(): number {
    return this.#integer(this.#version === 5);
  }

  #type(): NumberType {
    return TYPES[this.#integer(false) - 1] ?? this.#fail();
  }

  #text(length: number): string {
    return this.#take(length).toString('utf8', 0, 4096);
  }

  #list<Item>(readItem: () => Item): [string, Item][] {
    this.#take(4);
    const items: [string, Item][] = [];
    for (let left = this.#count(); left > 0; left--)
      items.push([this.#text(this.#count() || this.#fail()), readItem()]);
    return items;
  }

  #attributes(): Map<string, string> {
    return new Map(this.#list(() => this.#text(sizeOf(this.#type()) * this.#count())));
  }
}

/** Reads the header, and later only the bytes that are asked for. */
export function openClassicNetCdf(path: string): NetCdf {
  const fileSize = inputFileSize(path);
  const { variables, recordCount } = new Header(path, fileSize);
  const bytesOf = ({ shape, type }: Variable, skippedAxes: number): number =>
    product(shape.slice(skippedAxes)) * sizeOf(type);
  const recordSizes = [...variables.values()]
    .filter(({ isRecord }) => isRecord)
    .map((variable) => bytesOf(variable, 1));
  const recordSize =
    recordSizes.length === 1 ? recordSizes[0] : recordSizes.reduce((sum, size) => sum + padded(size), 0);
  for (const [name, variable] of variables) {
    const { isRecord, begin, shape } = variable;
    if (isRecord) shape[0] = recordCount;
    const end = isRecord ? begin + (recordCount - 1) * recordSize + bytesOf(variable, 1) : begin + bytesOf(variable, 0);
    if (end > fileSize && shape[0] !== 0) {
      throw new InputError(
        `${path}: the file is cut: "${name.slice(0, 60)}" ends at byte ${end}, and it has ${fileSize}. ${CUT_MEND}`,
      );
    }
  }
  const get = (name: string): Variable => variables.get(name) as Variable;
  const read = (variable: Variable, leading: number[]): Buffer => {
    if (variable.isRecord && leading.length === 0) {
      return Buffer.concat(Array.from({ length: recordCount }, (_, record) => read(variable, [record])));
    }
    const strideOf = (axis: number): number =>
      axis === 0 && variable.isRecord ? recordSize : bytesOf(variable, axis + 1);
    const start = leading.reduce((at, index, axis) => at + index * strideOf(axis), variable.begin);
    return readRange(path, start, bytesOf(variable, leading.length));
  };
  return {
    names: [...variables.keys()],
    shape: (name) => get(name).shape,
    attribute: (name, attribute) => get(name).attributes.get(attribute) ?? '',
    numbers: (name, leading = []) => decodeNumbers(read(get(name), leading), get(name).type, false),
    characters: (name) => read(get(name), []),
  };
}

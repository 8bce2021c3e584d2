import { InputError, within } from '../../support/errors.js';
import { Growable } from '../../support/growable.js';
import { checkArrayLength } from '../../support/limits.js';
import { quoted } from '../../support/suggest.js';
import { decodeText } from '../../support/text.js';
import { parseXml, type XmlElement } from '../../support/xml.js';
import { decodeNumbers, type NumberType, sizeOf, unpackBits } from './binary-numbers.js';
import { CUT_MEND } from './file-range.js';
import { readMixedFile, Scanner } from './scanner.js';
import { decodeBase64, unpackArray, type VtkPacking } from './vtk-binary.js';

const NUMBER_TYPES = new Map(
  Object.entries<NumberType>({
    Bit: 'u1',
    Int8: 'i1',
    UInt8: 'u1',
    Int16: 'i2',
    UInt16: 'u2',
    Int32: 'i4',
    UInt32: 'u4',
    Int64: 'i8',
    UInt64: 'u8',
    Float32: 'f4',
    Float64: 'f8',
  }),
);

export const childrenOf = (parent: XmlElement | undefined, name: string): XmlElement[] =>
  parent?.children.filter((child) => child.name === name) ?? [];

export const isNumeric = (array: XmlElement): boolean => NUMBER_TYPES.has(array.attributes.type ?? '');

/** The markup before `end`, with the numbers of each array replaced by `@start:end`, so the XML parser skips them. */
function markupOf(bytes: Buffer, end: number): Buffer {
  const parts: Buffer[] = [];
  let copied = 0;
  for (let tag = bytes.indexOf('<DataArray'); tag >= 0 && tag < end; tag = bytes.indexOf('<DataArray', tag + 1)) {
    const start = bytes.indexOf('>', tag) + 1;
    const stop = bytes.indexOf('<', start);
    if (start <= copied || stop < 0 || stop > end) break;
    if (stop - start < 2 || bytes[start - 2] === 0x2f || bytes.subarray(start, stop).includes('>')) continue;
    parts.push(bytes.subarray(copied, start), Buffer.from(` @${start}:${stop} `));
    copied = stop;
  }
  return Buffer.concat([...parts, bytes.subarray(copied, end)]);
}

/** A VTK XML file, whose arrays are decoded when asked for. */
export class VtkXmlFile {
  readonly root: XmlElement;
  readonly #bytes: Buffer;
  readonly #packing: VtkPacking;
  readonly #appended: Buffer | undefined;
  /** Where appended arrays start: each one's base64 text ends at the next. */
  readonly #appendedOffsets: number[];

  constructor(readonly path: string) {
    const { bytes } = readMixedFile(path);
    this.#bytes = bytes;
    const appendedTag = bytes.indexOf('<AppendedData');
    const end = appendedTag < 0 ? bytes.length : bytes.indexOf('>', appendedTag) + 1;
    const closing = bytes.lastIndexOf(appendedTag < 0 ? '</VTKFile' : '</AppendedData');
    if (closing < Math.max(appendedTag, 0) && bytes.includes('<VTKFile')) {
      const scanner = new Scanner(bytes, path);
      scanner.isBinary = appendedTag >= 0;
      scanner.section = appendedTag < 0 ? 'its XML' : 'its appended data';
      scanner.failAsCut();
    }
    const parse = (markup: Buffer): XmlElement =>
      parseXml(within(path, () => decodeText(markup)) + (appendedTag < 0 ? '' : '</AppendedData></VTKFile>'), path);
    try {
      this.root = parse(markupOf(bytes, end));
    } catch (error) {
      // Only the whole text gives the right line.
      parse(bytes.subarray(0, end));
      throw error;
    }
    if (this.root.name !== 'VTKFile') {
      throw new InputError(
        `${path}: this is <${this.root.name.slice(0, 60)}>, not a VTK file. Save it as an unstructured grid (.vtu).`,
      );
    }
    const { header_type = 'UInt32', byte_order = 'LittleEndian', compressor } = this.root.attributes;
    if (!/^(Little|Big)Endian$/i.test(byte_order)) {
      throw new InputError(
        `${path}: its byte_order, ${quoted(byte_order)}, is unknown. Write LittleEndian or BigEndian.`,
      );
    }
    this.#packing = {
      headerType: /^U?Int64$/i.test(header_type) ? 'u8' : 'u4',
      littleEndian: /^Little/i.test(byte_order),
      compressor,
    };
    if (appendedTag >= 0) this.#appended = bytes.subarray(bytes.indexOf('_', end) + 1, closing);
    const offsetsIn = ({ attributes, children }: XmlElement): number[] =>
      attributes.format === 'appended' ? [Number(attributes.offset)] : children.flatMap(offsetsIn);
    this.#appendedOffsets = offsetsIn(this.root).sort((a, b) => a - b);
  }

  /** The numbers of a `DataArray`, which must be `count`. */
  numbers(array: XmlElement, count: number): Float64Array {
    const { Name = 'Points', type: typeName = '', format = 'ascii' } = array.attributes;
    const name = Name.slice(0, 200);
    const place = `${this.path}: array "${name}"`;
    const type = NUMBER_TYPES.get(typeName);
    if (!type)
      throw new InputError(`${place}: its type, ${quoted(typeName)}, is not read. Save it as Float64 or Int64.`);
    within(place, () => checkArrayLength(count));
    const checkCount = (found: number): void => {
      if (found === count) return;
      throw new InputError(
        `it has ${found} values, where the counts of points and cells call for ${count}. ${CUT_MEND}`,
      );
    };
    if (format.toLowerCase() === 'ascii') {
      const values = new Growable(Float64Array);
      for (const scanner of this.#inlineText(array)) {
        scanner.section = `array "${name}"`;
        while (scanner.hasMore()) values.push(scanner.number());
      }
      within(place, () => checkCount(values.length));
      return values.view().slice();
    }
    if (count === 0) return new Float64Array(0);
    return within(place, () => {
      const isBits = typeName === 'Bit';
      const countIn = (size: number): number =>
        isBits && size === Math.ceil(count / 8) ? count : size * (isBits ? 8 : 1 / sizeOf(type));
      const bytes = unpackArray(this.#packedBytes(array), this.#packing, (size) => checkCount(countIn(size)));
      return isBits ? unpackBits(bytes, count) : decodeNumbers(bytes, type, this.#packing.littleEndian);
    });
  }

  #inlineText({ text }: XmlElement): Scanner[] {
    return text.split(/ @(\d+:\d+) /).map((part, i) => {
      if (i % 2 === 0) return new Scanner(Buffer.from(part), this.path);
      const [start, end] = part.split(':').map((position) => Math.min(Number(position), this.#bytes.length));
      return new Scanner(this.#bytes, this.path, start, end);
    });
  }

  #packedBytes(array: XmlElement): Buffer {
    if (array.attributes.format !== 'appended') {
      return decodeBase64(Buffer.concat(this.#inlineText(array).map(({ bytes, at, end }) => bytes.subarray(at, end))));
    }
    const offset = Number(array.attributes.offset);
    if (!this.#appended || !Number.isInteger(offset) || offset < 0)
      throw new InputError(`its appended data is missing. ${CUT_MEND}`);
    if (childrenOf(this.root, 'AppendedData')[0]?.attributes.encoding === 'raw') return this.#appended.subarray(offset);
    return decodeBase64(
      this.#appended.subarray(
        offset,
        this.#appendedOffsets.find((next) => next > offset),
      ),
    );
  }
}

import { constants, inflateRawSync, type ZlibOptions } from 'node:zlib';
import { zipSync } from 'fflate';
import type { NdArray } from '../math/nd-array.js';
import { crc32 } from '../support/crc32.js';
import { InputError, within } from '../support/errors.js';
import { checkArrayLength, LARGEST_RATIO } from '../support/limits.js';
import { decodeNpy, decodeNpyHeader, encodeNpy } from './npy.js';

const LARGEST_CONTENT = 2 ** 31 - 1;

const [STORED, DEFLATED] = [0, 8];
/** Stands in a 32-bit field whose value is among the Zip64 fields. */
const IN_ZIP64 = 0xffffffff;

/** An archive of named arrays, as `numpy.savez` writes it. The same arrays give the same bytes. */
export function encodeNpz(arrays: ReadonlyMap<string, NdArray>): Uint8Array {
  if ([...arrays.values()].reduce((size, { data }) => size + data.byteLength + 1024, 0) > LARGEST_CONTENT) {
    throw new InputError('the arrays are past the limit of 2 GB for an NPZ file. Save them in several files.');
  }
  const members = [...arrays].map(([name, array]) => [`${name}.npy`, Buffer.concat(encodeNpy(array))]);
  return zipSync(Object.fromEntries(members), { level: 0, mtime: new Date(1980, 0, 2) });
}

interface Member {
  name: string;
  method: number;
  checksum: number;
  size: number;
  packed: Buffer;
}

const damaged = (): InputError =>
  new InputError('the file is cut or damaged, or is not an NPZ archive. Write it again with numpy.savez.');

/** fflate's reader checks no checksum, so a damaged archive would give wrong numbers without a word. */
function listMembers(bytes: Buffer): Member[] {
  const take = (start: number, length: number): Buffer => {
    if (!(start >= 0 && start + length <= bytes.length)) throw damaged();
    return bytes.subarray(start, start + length);
  };
  const wideAt = (start: number): number => Number(take(start, 8).readBigUInt64LE());
  const endAt = bytes.lastIndexOf('PK\x05\x06');
  const end = take(endAt, 22);
  const end64At = endAt >= 20 && take(endAt - 20, 4).includes('PK\x06\x07') ? wideAt(endAt - 12) : undefined;
  let at = end64At === undefined ? end.readUInt32LE(16) : wideAt(end64At + 48);
  const members: Member[] = [];
  for (let left = end64At === undefined ? end.readUInt16LE(10) : wideAt(end64At + 32); left > 0; left--) {
    const entry = take(at, 46);
    if (entry.toString('latin1', 0, 4) !== 'PK\x01\x02') throw damaged();
    const [nameLength, extraLength, commentLength] = [28, 30, 32].map((field) => entry.readUInt16LE(field));
    const name = take(at + 46, nameLength);
    let wideField = at + 46 + nameLength + 4;
    const [size, packedSize, start] = [24, 20, 42].map((field) => {
      if (entry.readUInt32LE(field) !== IN_ZIP64) return entry.readUInt32LE(field);
      wideField += 8;
      return wideAt(wideField - 8);
    });
    const local = take(start, 30);
    if (!take(start + 30, local.readUInt16LE(26)).equals(name)) throw damaged();
    const packed = take(start + 30 + nameLength + local.readUInt16LE(28), packedSize);
    members.push({
      name: name.toString(),
      method: entry.readUInt16LE(10),
      checksum: entry.readUInt32LE(16),
      size,
      packed,
    });
    at += 46 + nameLength + extraLength + commentLength;
  }
  // A count that is too low would hide the last arrays.
  if (bytes.toString('latin1', at, at + 4) === 'PK\x01\x02') throw damaged();
  return members;
}

function unpack({ method, packed }: Member, options: ZlibOptions): Buffer {
  if (method !== STORED && method !== DEFLATED) {
    throw new InputError(`zip method ${method} is not read. Write it with numpy.savez or numpy.savez_compressed.`);
  }
  try {
    return method === STORED ? packed : inflateRawSync(packed, options);
  } catch {
    throw damaged();
  }
}

function lengthOf(member: Member): number {
  const start = unpack({ ...member, packed: member.packed.subarray(0, 2048) }, { finishFlush: constants.Z_SYNC_FLUSH });
  return decodeNpyHeader(start, member.size).shape.reduce((count, side) => count * side, 1);
}

function arrayOf(member: Member): NdArray<Float64Array> {
  const bytes = unpack(member, { maxOutputLength: member.size });
  if (bytes.length !== member.size || crc32(bytes) !== member.checksum) throw damaged();
  return decodeNpy(bytes);
}

/** The arrays of an NPZ file, compressed or not, as float64. `wanted` chooses among them by name. */
export function decodeNpz(
  bytes: Uint8Array,
  wanted: (name: string) => boolean = () => true,
): Map<string, NdArray<Float64Array>> {
  const members = listMembers(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length)).filter(
    ({ name }) => name.endsWith('.npy') && wanted(name.slice(0, -4)),
  );
  if (members.reduce((total, { size }) => total + size, 0) > Math.min(LARGEST_CONTENT, LARGEST_RATIO * bytes.length)) {
    throw new InputError('its arrays are past the limit of 2 GB, or it is damaged. Save fewer arrays in it.');
  }
  // Bytes grow eightfold as float64, so the headers are counted before any array is expanded.
  checkArrayLength(members.reduce((count, member) => count + within(member.name, () => lengthOf(member)), 0));
  return new Map(members.map((member) => [member.name.slice(0, -4), within(member.name, () => arrayOf(member))]));
}

import { dirname } from 'node:path';
import type { GLTF, JSONDocument } from '@gltf-transform/core';
import { InputError, messageOf, within } from '../../support/errors.js';
import { checkArrayLength, LIMITS } from '../../support/limits.js';
import { readBytes, resolveFrom } from '../../support/read-file.js';
import { checkLegible, decodeTextFile, lineCounter } from '../../support/text.js';
import { checkRequiredExtensions } from './extensions.js';
import { COMPONENT_BYTES, COMPONENT_COUNTS, checkGltfStructure } from './structure.js';

const GLB_MAGIC = 0x46546c67;
const BIN_CHUNK = 0x004e4942;
const AGAIN = 'Copy or export it again.';
/** meshoptimizer and Draco shrink nothing by more than this, so a larger claim is false. */
const LARGEST_MESH_RATIO = 4096;

/** A copy at the start of its own memory, since the parser lays typed arrays over it. */
const own = (bytes: Uint8Array): Uint8Array<ArrayBuffer> => new Uint8Array(bytes);

function splitGlb(bytes: Buffer): { text: Uint8Array; binary?: Uint8Array } {
  if (bytes.length < 20 || bytes.length < bytes.readUInt32LE(8) || bytes.length < 20 + bytes.readUInt32LE(12)) {
    throw new InputError(`the file is cut short at ${bytes.length} bytes. ${AGAIN}`);
  }
  if (bytes.readUInt32LE(4) !== 2) throw new InputError(`it is glTF ${bytes.readUInt32LE(4)}. Export it as glTF 2.0.`);
  const end = 20 + bytes.readUInt32LE(12);
  const hasBinary = bytes.length >= end + 8 && bytes.readUInt32LE(end + 4) === BIN_CHUNK;
  return {
    text: bytes.subarray(20, end),
    binary: hasBinary ? bytes.subarray(end + 8, end + 8 + bytes.readUInt32LE(end)) : undefined,
  };
}

function parseJson(text: Uint8Array): GLTF.IGLTF {
  const { text: padded, isGuessed } = decodeTextFile(text);
  let json: GLTF.IGLTF;
  try {
    json = JSON.parse(padded.split('\0', 1)[0]);
  } catch (error) {
    const position = messageOf(error).match(/position (\d+)/)?.[1];
    const line = position ? ` on line ${lineCounter(padded)(Number(position))}` : '';
    throw new InputError(
      `it is not whole glTF${line} (${messageOf(error)}). ${AGAIN}${isGuessed ? ' It must be UTF-8.' : ''}`,
    );
  }
  const version: unknown = json?.asset?.version;
  if (typeof version === 'object' || !/^2\./.test(String(version)))
    throw new InputError('it has no asset.version 2.0. Export it as glTF 2.0.');
  json.asset.version = '2.0';
  checkRequiredExtensions(json);
  checkGltfStructure(json);
  for (const list of isGuessed ? (['nodes', 'meshes', 'cameras'] as const) : []) {
    for (const [i, { name }] of (json[list] ?? []).entries()) checkLegible(name ?? '', () => `${list}[${i}].name`);
  }
  return json;
}

function decodeUri(uri: string): string {
  try {
    return decodeURIComponent(uri);
  } catch {
    return uri;
  }
}

/** How a bufferView's bytes are packed by meshoptimizer. */
interface Packed extends GLTF.IBufferView {
  count: number;
  byteStride: number;
}

/** The parser reads what is there without a word when a range is too long, which would give a silently wrong mesh. */
function checkViews({ bufferViews = [], buffers = [] }: GLTF.IGLTF, standIns: ReadonlySet<number>): void {
  let unpackedBytes = 0;
  bufferViews.forEach((view, i) => {
    const packed = (view.extensions?.EXT_meshopt_compression ?? view.extensions?.KHR_meshopt_compression) as
      | Packed
      | undefined;
    const stored = packed ?? view;
    if (
      standIns.has(stored.buffer) ||
      (stored.byteOffset ?? 0) + stored.byteLength > buffers[stored.buffer].byteLength
    ) {
      throw new InputError(`bufferViews[${i}] reaches past the end of its buffer. ${AGAIN}`);
    }
    if (!packed) return;
    const size = packed.count * packed.byteStride;
    if (size < view.byteLength || size > LARGEST_MESH_RATIO * packed.byteLength) {
      throw new InputError(`bufferViews[${i}] claims ${size} bytes, which its compressed data cannot hold. ${AGAIN}`);
    }
    unpackedBytes += size;
    within('its compressed bufferViews', () => checkArrayLength(unpackedBytes / 8));
  });
}

function checkAccessors({ bufferViews = [], accessors = [], meshes = [] }: GLTF.IGLTF, storedBytes: number): void {
  let copiedBytes = 0;
  accessors.forEach((accessor, i) => {
    const { count, sparse } = accessor;
    if (count > 3 * LIMITS.triangles) {
      throw new InputError(
        `accessors[${i}] has ${count} entries, past the limit of ${LIMITS.triangles / 1e6} million triangles. Use a coarser mesh.`,
      );
    }
    const size = COMPONENT_BYTES[accessor.componentType] * COMPONENT_COUNTS[accessor.type];
    const checkRange = (
      { bufferView, byteOffset = 0 }: { bufferView?: number; byteOffset?: number },
      entries: number,
      bytes: number,
    ): void => {
      if (bufferView === undefined) return;
      const { byteStride = bytes, byteLength } = bufferViews[bufferView];
      if (byteStride < bytes || byteOffset + (entries - 1) * byteStride + bytes > byteLength)
        throw new InputError(`accessors[${i}] reaches past the end of its bufferView. ${AGAIN}`);
    };
    checkRange(accessor, count, size);
    if (count > LARGEST_MESH_RATIO * storedBytes) {
      throw new InputError(`accessors[${i}] claims ${count} entries, which the file's data cannot hold. ${AGAIN}`);
    }
    if (sparse) {
      checkRange(sparse.indices, sparse.count, COMPONENT_BYTES[sparse.indices.componentType]);
      checkRange(sparse.values, sparse.count, size);
    }
    // The parser copies every accessor, although many may share their bytes, or have none.
    copiedBytes += count * size;
  });
  within('its accessors', () => checkArrayLength(copiedBytes / 8));
  for (const [i, { primitives }] of meshes.entries()) {
    for (const { attributes, targets = [] } of primitives) {
      const vertexCount = accessors[attributes.POSITION]?.count;
      const indices = [attributes, ...targets].flatMap((set) => Object.values(set));
      if (vertexCount !== undefined && indices.some((index) => accessors[index].count !== vertexCount)) {
        throw new InputError(
          `meshes[${i}]: the attributes of a primitive differ in length from its POSITION. ${AGAIN}`,
        );
      }
    }
  }
}

/** Reads a .gltf or .glb and the local files that it names. No URL is fetched. */
export function readContainer(bytes: Buffer, path: string): { document: JSONDocument; files: string[] } {
  const isGlb = bytes.length >= 4 && bytes.readUInt32LE(0) === GLB_MAGIC;
  const { text, binary } = isGlb ? splitGlb(bytes) : { text: bytes, binary: undefined };
  const json = parseJson(text);
  const resources: JSONDocument['resources'] = Object.create(null);
  const files = [path];
  if (binary) resources['@glb.bin'] = own(binary);
  const load = (item: { uri?: string }, label: string): Uint8Array | undefined => {
    if (item.uri === undefined) return binary;
    if (item.uri.startsWith('data:')) {
      const content = Buffer.from(item.uri.slice(item.uri.indexOf(',') + 1), 'base64');
      item.uri = label;
      resources[label] = own(content);
    } else if (/^([a-z][a-z0-9+.-]+:|[/\\]{2})/i.test(decodeUri(item.uri))) {
      throw new InputError(
        `${label}: "${item.uri.slice(0, 200)}" is a URL, and none is fetched. Download the file and give its path.`,
      );
    } else if (!resources[item.uri]) {
      files.push(resolveFrom(dirname(path), decodeUri(item.uri)));
      resources[item.uri] = own(readBytes(files[files.length - 1]));
    }
    return resources[item.uri];
  };
  const standIns = new Set<number>();
  json.buffers?.forEach((buffer, i) => {
    // Meshopt's stand-in for the uncompressed data has no bytes by design.
    if (Object.values(buffer.extensions ?? {}).some((extension) => (extension as { fallback?: boolean }).fallback)) {
      buffer.uri = undefined;
      standIns.add(i);
      return;
    }
    const length = load(buffer, `buffers[${i}]`)?.length ?? 0;
    if (length < buffer.byteLength) {
      throw new InputError(
        `${buffer.uri ?? `buffers[${i}]`} is cut short: it has ${length} of ${buffer.byteLength} bytes. ${AGAIN}`,
      );
    }
  });
  json.images?.forEach((image, i) => void load(image, `images[${i}]`));
  checkViews(json, standIns);
  checkAccessors(
    json,
    Object.values(resources).reduce((sum, { length }) => sum + length, 0),
  );
  return { document: { json, resources }, files };
}

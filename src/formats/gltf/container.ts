import { dirname } from 'node:path';
import type { GLTF, JSONDocument } from '@gltf-transform/core';
import { InputError, messageOf } from '../../support/errors.js';
import { LIMITS } from '../../support/limits.js';
import { readBytes, resolveFrom } from '../../support/read-file.js';
import { decodeText } from '../../support/text.js';

const GLB_MAGIC = 0x46546c67;
const BIN_CHUNK = 0x004e4942;
const AGAIN = 'Copy or export it again.';
const COMPONENT_BYTES: Record<number, number> = { 5120: 1, 5121: 1, 5122: 2, 5123: 2, 5125: 4, 5126: 4 };
const COMPONENT_COUNTS: Record<string, number> = { SCALAR: 1, VEC2: 2, VEC3: 3, VEC4: 4, MAT2: 4, MAT3: 9, MAT4: 16 };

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
  let json: GLTF.IGLTF;
  try {
    json = JSON.parse(decodeText(text).replace(/\0+$/, ''));
  } catch (error) {
    throw new InputError(`it is not whole glTF (${messageOf(error)}). ${AGAIN}`);
  }
  if (!/^2\./.test(String(json?.asset?.version)))
    throw new InputError('it has no asset.version 2.0. Export it as glTF 2.0.');
  json.asset.version = '2.0';
  return json;
}

function decodeUri(uri: string): string {
  try {
    return decodeURIComponent(uri);
  } catch {
    return uri;
  }
}

/** The parser reads what is there without a word when a range is too long, which would give a silently wrong mesh. */
function checkRanges(json: GLTF.IGLTF): void {
  const views = json.bufferViews ?? [];
  views.forEach((view, i) => {
    if (!((view.byteOffset ?? 0) + view.byteLength <= (json.buffers?.[view.buffer]?.byteLength ?? 0))) {
      throw new InputError(`bufferViews[${i}] reaches past the end of its buffer. ${AGAIN}`);
    }
  });
  json.accessors?.forEach((accessor, i) => {
    if (!(accessor.count <= 3 * LIMITS.triangles)) {
      throw new InputError(
        `accessors[${i}] has ${accessor.count} entries, past the limit of ${LIMITS.triangles / 1e6} million triangles. Use a coarser mesh.`,
      );
    }
    if (accessor.bufferView === undefined) return;
    const view = views[accessor.bufferView];
    const size = COMPONENT_BYTES[accessor.componentType] * COMPONENT_COUNTS[accessor.type];
    if (!((accessor.byteOffset ?? 0) + (accessor.count - 1) * (view?.byteStride ?? size) + size <= view?.byteLength)) {
      throw new InputError(`accessors[${i}] reaches past the end of its bufferView. ${AGAIN}`);
    }
  });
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
        `${label}: "${item.uri}" is a URL, and none is fetched. Download the file and give its path.`,
      );
    } else if (!resources[item.uri]) {
      files.push(resolveFrom(dirname(path), decodeUri(item.uri)));
      resources[item.uri] = own(readBytes(files[files.length - 1]));
    }
    return resources[item.uri];
  };
  json.buffers?.forEach((buffer, i) => {
    // Meshopt's stand-in for the uncompressed data has no bytes by design.
    if (Object.values(buffer.extensions ?? {}).some((extension) => (extension as { fallback?: boolean }).fallback)) {
      buffer.uri = undefined;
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
  checkRanges(json);
  return { document: { json, resources }, files };
}

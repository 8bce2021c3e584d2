import type { GLTF } from '@gltf-transform/core';
import { listExtensions, READ_EXTENSIONS } from './extensions.js';

const [KHR_MESHOPT, EXT_MESHOPT] = ['KHR_meshopt_compression', 'EXT_meshopt_compression'];

/** The parser gives a sparse part without an offset that of its accessor. */
function settleSparseParts(json: GLTF.IGLTF): void {
  for (const { sparse } of json.accessors ?? []) {
    for (const part of sparse ? [sparse.indices, sparse.values] : []) part.byteOffset ??= 0;
  }
}

/** Rewrites what the parser would misread, most of it without a word, as something of the same meaning. */
export function prepareForParser(json: GLTF.IGLTF): void {
  settleSparseParts(json);
  // The parser gives an endless view a far plane of its own.
  for (const { perspective } of json.cameras ?? []) if (perspective instanceof Object) perspective.zfar ??= Infinity;
  // The two have one form, and the decoder reads both.
  const rename = (name: string): string => (name === KHR_MESHOPT ? EXT_MESHOPT : name);
  for (const { extensions } of [...(json.buffers ?? []), ...(json.bufferViews ?? [])])
    if (extensions?.[KHR_MESHOPT]) extensions[EXT_MESHOPT] = extensions[KHR_MESHOPT];
  // One that is not listed as used would be passed over, and a compressed mesh be all zeros.
  const present = new Set(listExtensions(json).map(([name]) => name));
  json.extensionsUsed = [...new Set(READ_EXTENSIONS.filter((name) => present.has(name)).map(rename))];
  json.extensionsRequired = [];
}

import { Accessor, type GLTF } from '@gltf-transform/core';
import { InputError } from '../../support/errors.js';

const [KHR_MESHOPT, EXT_MESHOPT] = ['KHR_meshopt_compression', 'EXT_meshopt_compression'];

/** The parser gives a sparse part without an offset that of its accessor, and reads past the end of its view. */
function settleSparseParts(json: GLTF.IGLTF): void {
  json.accessors?.forEach(({ sparse, type, componentType }, i) => {
    if (!sparse) return;
    for (const [part, size] of [
      [sparse.indices, Accessor.getComponentSize(sparse.indices.componentType as GLTF.AccessorComponentType)],
      [sparse.values, Accessor.getComponentSize(componentType) * Accessor.getElementSize(type)],
    ] as const) {
      part.byteOffset ??= 0;
      if (!(part.byteOffset + sparse.count * size <= (json.bufferViews?.[part.bufferView]?.byteLength ?? 0)))
        throw new InputError(`accessors[${i}].sparse reaches past the end of its bufferView. Export the file again.`);
    }
  });
}

/** Rewrites what the parser would misread, most of it without a word, as something of the same meaning. */
export function prepareForParser(json: GLTF.IGLTF): void {
  settleSparseParts(json);
  // The two have one form, and the decoder reads both.
  const rename = (name: string): string => (name === KHR_MESHOPT ? EXT_MESHOPT : name);
  for (const { extensions } of [...(json.buffers ?? []), ...(json.bufferViews ?? [])])
    if (extensions?.[KHR_MESHOPT]) extensions[EXT_MESHOPT] = extensions[KHR_MESHOPT];
  json.extensionsRequired = json.extensionsRequired?.map(rename) ?? [];
  // One that is listed as required only would be passed over, and a compressed mesh be all zeros.
  json.extensionsUsed = [...(json.extensionsUsed ?? []).map(rename), ...json.extensionsRequired];
}

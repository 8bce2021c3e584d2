import { InputError, within } from '../../support/errors.js';
import { Growable } from '../../support/growable.js';
import { checkTriangleCount } from '../../support/limits.js';
import { readBytes } from '../../support/read-file.js';
import { decodeText } from '../../support/text.js';
import type { MeshFile } from './imported.js';
import { forEachLine, parseWord } from './text-lines.js';

function readTextStl(text: string, path: string): Float64Array {
  const positions = new Growable(Float64Array);
  let last = '';
  let corners = 0;
  forEachLine(text, path, (words) => {
    last = words[0].toLowerCase();
    if (last === 'vertex') {
      if (words.length > 4)
        throw new InputError(`the vertex has ${words.length - 1} numbers, not 3. Export the file again.`);
      for (let i = 1; i <= 3; i++) positions.push(parseWord(words[i]));
      corners++;
    } else if (last === 'endfacet') {
      if (corners !== 3) throw new InputError(`the facet has ${corners} vertices, not 3. Export the file again.`);
      corners = 0;
    }
  });
  if (!last.startsWith('end') || last === 'endfacet' || last === 'endloop' || corners !== 0) {
    throw new InputError(`${path}: it does not end with "endsolid", so it is cut short. Copy or export it again.`);
  }
  return positions.toArray();
}

function readBinaryStl(bytes: Buffer): Float64Array {
  if (bytes.length < 84) throw new InputError('it is empty or cut short. Copy or export it again.');
  const count = bytes.readUInt32LE(80);
  checkTriangleCount(count);
  if (bytes.length < 84 + 50 * count) {
    throw new InputError(
      `it is cut short: ${count} triangles need ${84 + 50 * count} bytes, and it has ${bytes.length}. Copy or export it again.`,
    );
  }
  if (bytes.length >= 84 + 50 * (count + 1)) {
    throw new InputError(`its header says ${count} triangles, but there is data for more. Export it again.`);
  }
  return Float64Array.from({ length: 9 * count }, (_, i) =>
    bytes.readFloatLE(96 + 50 * Math.floor(i / 9) + 4 * (i % 9)),
  );
}

/** Reads a text or binary STL file. Each triangle keeps its own three vertices. */
export function readStl(path: string): MeshFile {
  const bytes = readBytes(path);
  // Binary files may start with "solid" too, so that word alone decides nothing.
  const hasBinarySize = bytes.length >= 84 && bytes.length === 84 + 50 * bytes.readUInt32LE(80);
  const isText =
    !hasBinarySize &&
    /^\s*solid[^\0]*\b(facet|endsolid)/i.test(within(path, () => decodeText(bytes.subarray(0, 2048))));
  const positions = isText
    ? readTextStl(
        within(path, () => decodeText(bytes)),
        path,
      )
    : within(path, () => readBinaryStl(bytes));
  const triangles = Int32Array.from({ length: positions.length / 3 }, (_, i) => i);
  return { files: [path], meshes: [{ mesh: { positions, triangles }, materials: [] }] };
}

import { InputError, type Warn, within } from '../../support/errors.js';
import { Growable } from '../../support/growable.js';
import { checkTriangleCount } from '../../support/limits.js';
import { readBytes } from '../../support/read-file.js';
import { decodeText } from '../../support/text.js';
import { Unread } from '../../support/unread.js';
import type { MeshFile } from './imported.js';
import { forEachLine, parseWord } from './text-lines.js';

const KEYWORDS = /^(solid|facet|outer|endloop|endsolid|end)$/;
const COLOURS =
  'its colours are not read, since programs disagree on their form. Export it as PLY, or give it a material.';

function readTextStl(text: string, path: string, unread: Unread): Float64Array {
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
    } else if (!/^(#|\/\/)/.test(last)) {
      unread.meet([last]);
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

/** Materialise marks colours in the header, and VisCAM by the top bit of a facet's last two bytes. */
function hasColours(bytes: Buffer): boolean {
  const count = bytes.readUInt32LE(80);
  for (let i = 0; i < count; i++) if (bytes[133 + 50 * i] & 0x80) return true;
  return bytes.subarray(0, 80).includes('COLOR=');
}

/** Reads a text or binary STL file. Each triangle keeps its own three vertices. */
export function readStl(path: string, warn: Warn): MeshFile {
  const bytes = readBytes(path);
  // Binary files may start with "solid" too, so that word alone decides nothing.
  const hasBinarySize = bytes.length >= 84 && bytes.length === 84 + 50 * bytes.readUInt32LE(80);
  const isText =
    !hasBinarySize &&
    /^\s*solid[^\0]*\b(facet|endsolid)/i.test(within(path, () => decodeText(bytes.subarray(0, 2048))));
  const unread = new Unread(['statement', 'statements'], KEYWORDS);
  const positions = isText
    ? readTextStl(
        within(path, () => decodeText(bytes)),
        path,
        unread,
      )
    : within(path, () => readBinaryStl(bytes));
  const triangles = Int32Array.from({ length: positions.length / 3 }, (_, i) => i);
  unread.report(warn, 'Only the facets are drawn.');
  const materialWarnings = !isText && hasColours(bytes) ? [COLOURS] : [];
  return { files: [path], meshes: [{ mesh: { positions, triangles }, materials: [], materialWarnings }] };
}

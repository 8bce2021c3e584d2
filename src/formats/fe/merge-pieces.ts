import { InputError } from '../../support/errors.js';
import { quoted } from '../../support/suggest.js';
import { MeshBuilder } from './mesh-builder.js';
import type { Piece, StoredArray } from './step-series.js';

/** A nodal field of `other`, which may be read on `main` if their nodes are the same. */
function borrowed(main: Piece, other: Piece, name: string, array: StoredArray): StoredArray {
  const read = async (): Promise<Float64Array> => {
    const [nodes, theirs] = [await main.addTo(new MeshBuilder(), 0), await other.addTo(new MeshBuilder(), 0)];
    const size = nodes.reduce((largest, x) => Math.max(largest, Math.abs(x)), 0);
    if (nodes.length === theirs.length && nodes.every((x, i) => Math.abs(x - theirs[i]) <= 2e-5 * size))
      return array.read();
    throw new InputError(
      `${other.file}: ${quoted(name)} is on other nodes than ${main.file}. Give it a series of its own.`,
    );
  };
  return { ...array, read };
}

/** A piece with the fields that another copy of its mesh adds. Unless `isSameMesh` is known, reading checks the nodes. */
export function withFieldsOf(main: Piece, other: Piece, isSameMesh = false): Piece {
  const nodal = new Map(main.nodal);
  for (const [name, array] of other.nodal)
    if (!nodal.has(name)) nodal.set(name, isSameMesh ? array : borrowed(main, other, name, array));
  return {
    ...main,
    nodal,
    cellwise: new Map([...other.cellwise, ...main.cellwise]),
    opaqueFields: [...(main.opaqueFields ?? []), ...(other.opaqueFields ?? [])],
  };
}

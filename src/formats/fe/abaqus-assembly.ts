import { vec3At } from '../../math/vector.js';
import type { FeMesh } from '../../mesh/fe/fe-mesh.js';
import { InputError } from '../../support/errors.js';
import { Growable } from '../../support/growable.js';
import { sortHexahedronCentres } from './abaqus-elements.js';
import type { Placement } from './abaqus-placement.js';
import { concatenateNumbers } from './binary-numbers.js';
import { type CellKind, checkMeshSize, MeshBuilder } from './mesh-builder.js';
import { NodeNumbers } from './node-numbers.js';

/** The elements under one `*ELEMENT` line. */
export interface ElementBlock {
  kind: CellKind;
  place: string;
  /** For each element, its number and then its nodes' numbers. */
  rows: Growable<Float64Array>;
  /** For the positions in `rows` that are written as `INSTANCE.NUMBER`, that instance. */
  instanceNames: Map<number, string>;
}

/** Nodes and elements that share one numbering: those of a part, of an instance, or outside both. */
export class Scope {
  readonly ids = new Growable(Float64Array);
  readonly coordinates = new Growable(Float64Array);
  readonly blocks: ElementBlock[] = [];
}

/** A part in its place, with whatever the instance adds to it. */
export interface Instance {
  name: string;
  place: string;
  scopes: Scope[];
  placement?: Placement;
}

function placedNodes({ scopes, placement }: Instance): Float64Array {
  const nodes = concatenateNumbers(scopes.map(({ coordinates }) => coordinates.view())).slice();
  for (let node = 0; placement && 3 * node < nodes.length; node++) nodes.set(placement(vec3At(nodes, node)), 3 * node);
  return nodes;
}

/** Joins instances into one mesh, in their order. */
export function assemble(path: string, instances: Instance[]): { mesh: FeMesh; nodeIds: Float64Array } {
  const scopes = instances.flatMap((instance) => instance.scopes);
  const cellsOf = ({ rows, kind }: ElementBlock): number => rows.length / (kind.order.length + 1);
  checkMeshSize(
    path,
    scopes.reduce((count, { ids }) => count + ids.length, 0),
    'nodes',
  );
  checkMeshSize(
    path,
    scopes.flatMap(({ blocks }) => blocks).reduce((count, block) => count + cellsOf(block), 0),
    'cells',
  );
  let nodeCount = 0;
  const numbered = instances.map((instance) => {
    const ids = concatenateNumbers(instance.scopes.map((scope) => scope.ids.view()));
    const numbers = new NodeNumbers(ids);
    if (numbers.repeated !== undefined) {
      throw new InputError(`${instance.place}: two nodes have the number ${numbers.repeated}. Give each its own.`);
    }
    nodeCount += ids.length;
    return { ...instance, ids, numbers, firstNode: nodeCount - ids.length };
  });
  const byName = new Map(numbered.map((instance) => [instance.name, instance]));
  const builder = new MeshBuilder();
  const cell = new Float64Array(27);
  for (const instance of numbered) {
    for (const { kind, place, rows, instanceNames } of instance.scopes.flatMap(({ blocks }) => blocks)) {
      const written = rows.view();
      for (let start = 0; start < written.length; start += kind.order.length + 1) {
        for (let i = 0, at = start + 1; i < kind.order.length; i++, at++) {
          const ownerName = instanceNames.get(at);
          const owner = ownerName === undefined ? instance : byName.get(ownerName);
          const node = owner?.numbers.indexOf(written[at]) ?? -1;
          if (!owner || node < 0) {
            const label = ownerName === undefined ? written[at] : `${ownerName.slice(0, 80)}.${written[at]}`;
            throw new InputError(
              `${place}: element ${written[start]} below uses node ${label}, which no *NODE defines. Add the node; the file may be cut.`,
            );
          }
          cell[i] = owner.firstNode + node;
        }
        builder.add(kind, cell);
      }
    }
  }
  const mesh = builder.build(path, concatenateNumbers(instances.map(placedNodes)));
  sortHexahedronCentres(mesh);
  return { mesh, nodeIds: concatenateNumbers(numbered.map(({ ids }) => ids)).slice() };
}

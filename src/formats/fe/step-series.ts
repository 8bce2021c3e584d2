import type { FeMesh } from '../../mesh/fe/fe-mesh.js';
import { InputError, within } from '../../support/errors.js';
import { checkArrayLength, checkFrameCount } from '../../support/limits.js';
import { quoted } from '../../support/suggest.js';
import { concatenateNumbers } from './binary-numbers.js';
import { mayMarkDeletion } from './deletions.js';
import type { Awaitable, CellField, FeContents, FieldShape } from './fe-contents.js';
import { hasSameCells, type MeshMatch, matchRemainder, scatterRows } from './match-mesh.js';
import { checkMeshSize, MeshBuilder } from './mesh-builder.js';

export interface StoredArray {
  components: number;
  /** The caller may keep and change the values. */
  read(): Awaitable<Float64Array>;
}

/** A part of one step's mesh, with its own nodes. Nothing but its counts and names is read until it is asked for. */
export interface Piece {
  file: string;
  nodeCount: number;
  cellCount: number;
  /** Adds its cells, for nodes that start at `firstNode` of the whole mesh, and returns those nodes. */
  addTo(builder: MeshBuilder, firstNode: number): Awaitable<Float64Array>;
  nodal: Map<string, StoredArray>;
  cellwise: Map<string, StoredArray>;
  opaqueFields?: string[];
}

export interface Step {
  file: string;
  pieces: Piece[];
  /** Steps with the same key have the same mesh, which is then read once. */
  meshKey?: string;
}

/** A format in which each step has a mesh of its own. */
export interface StepSource {
  files: string[];
  stepCount: number;
  open(step: number): Awaitable<Step>;
  /** Whether a field has only the steps that hold it. Otherwise the first and last step tell what all of them hold. */
  hasSparseFields?: boolean;
}

type Place = 'nodal' | 'cellwise';
const COUNT_OF = { nodal: 'nodeCount', cellwise: 'cellCount' } as const;
const SAME_MESH_MEND = 'Write every step on the same mesh.';

const totalOf = ({ pieces }: Step, place: Place): number =>
  pieces.reduce((sum, piece) => sum + piece[COUNT_OF[place]], 0);

async function meshOfStep(step: Step): Promise<FeMesh> {
  checkMeshSize(step.file, totalOf(step, 'nodal'), 'nodes');
  checkMeshSize(step.file, totalOf(step, 'cellwise'), 'cells');
  const builder = new MeshBuilder();
  const nodes: Float64Array[] = [];
  let firstNode = 0;
  for (const piece of step.pieces) {
    nodes.push(await piece.addTo(builder, firstNode));
    firstNode += nodes[nodes.length - 1].length / 3;
  }
  return builder.build(step.file, concatenateNumbers(nodes));
}

function unknownValues(file: string, count: number): Float64Array {
  within(file, () => checkArrayLength(count));
  return new Float64Array(count).fill(Number.NaN);
}

/** A later step's mesh beside the first step's. Without a `match`, they have the same cells. */
interface Layout {
  nodes?: Float64Array;
  match?: MeshMatch;
}

class Series {
  private latestStep: { index: number; step: Step } | undefined;
  private latestLayout: { key: string | number; layout: Layout } | undefined;

  constructor(
    private readonly source: StepSource,
    private readonly mesh: FeMesh,
    private readonly firstKey: string | number,
    private readonly losesCells: boolean,
  ) {}

  /** A step's marks and its displacement are read one after the other, so the latest is kept for a moment. */
  async open(index: number): Promise<Step> {
    if (this.latestStep?.index === index) return this.latestStep.step;
    const step = await this.source.open(index);
    this.latestStep = { index, step };
    setTimeout(() => (this.latestStep = this.latestLayout = undefined)).unref();
    return step;
  }

  async layoutOf(step: Step, index: number): Promise<Layout> {
    const key = step.meshKey ?? index;
    if (key === this.firstKey) return {};
    if (key === this.latestLayout?.key) return this.latestLayout.layout;
    const own = await meshOfStep(step);
    const layout = hasSameCells(own, this.mesh) ? { nodes: own.nodes } : this.remainderOf(own, step.file, index);
    this.latestLayout = { key, layout };
    return layout;
  }

  /** A field on the first step's mesh. */
  async values(index: number, place: Place, name: string, width: number, isOptional: boolean): Promise<Float64Array> {
    const step = await this.open(index);
    const { match } = await this.layoutOf(step, index);
    const parts: Float64Array[] = [];
    for (const piece of step.pieces) {
      const array = piece[place].get(name);
      const count = width * piece[COUNT_OF[place]];
      if (!array && !isOptional)
        throw new InputError(`${piece.file}: step ${index} has no nodal field "${name}". Write it in every step.`);
      const values = (await array?.read()) ?? unknownValues(piece.file, count);
      if (values.length !== count) {
        throw new InputError(
          `${piece.file}: in step ${index}, ${quoted(name)} has ${values.length} values, where its mesh calls for ${count}. ${SAME_MESH_MEND}`,
        );
      }
      parts.push(values);
    }
    if (!match) return concatenateNumbers(parts);
    const rows = place === 'nodal' ? this.mesh.nodes.length / 3 : this.mesh.cellTypes.length;
    const out = unknownValues(step.file, rows * width);
    return scatterRows(concatenateNumbers(parts), place === 'nodal' ? match.nodes : match.cells, out);
  }

  async removedIn(index: number): Promise<Float64Array> {
    const { match } = await this.layoutOf(await this.open(index), index);
    const removed = new Float64Array(this.mesh.cellTypes.length).fill(match ? 1 : 0);
    for (const cell of match?.cells ?? []) removed[cell] = 0;
    return removed;
  }

  private remainderOf(own: FeMesh, file: string, index: number): Layout {
    const { mesh } = this;
    const match = this.losesCells && matchRemainder(own, mesh);
    if (match) return { match, nodes: scatterRows(own.nodes, match.nodes, mesh.nodes.slice()) };
    const [count, firstCount] = [own.nodes.length / 3, mesh.nodes.length / 3];
    const fault =
      count === firstCount ? 'other cells than the first step' : `${count} nodes, but the first step has ${firstCount}`;
    throw new InputError(`${file}: step ${index} has ${fault}. ${SAME_MESH_MEND}`);
  }
}

/** The mesh of the first step, and fields on it. Later steps may lack some of its cells, which are then deleted. */
export async function readSteps(path: string, source: StepSource): Promise<FeContents> {
  const { stepCount, files, hasSparseFields } = source;
  within(path, () => checkFrameCount(stepCount));
  const first = await source.open(0);
  const mesh = await meshOfStep(first);
  const shapes = { nodal: new Map<string, FieldShape>(), cellwise: new Map<string, FieldShape>() };
  const opaqueFields: string[] = [];
  let losesCells = false;
  for (const index of hasSparseFields ? Array(stepCount).keys() : new Set([0, stepCount - 1])) {
    const step = index === 0 ? first : await source.open(index);
    losesCells ||= totalOf(step, 'cellwise') < totalOf(first, 'cellwise');
    for (const piece of step.pieces) {
      opaqueFields.push(...(piece.opaqueFields ?? []));
      for (const place of ['nodal', 'cellwise'] as const) {
        for (const [name, { components }] of piece[place]) {
          const fresh = hasSparseFields ? { times: [] } : { startsBare: index > 0 };
          const shape: FieldShape = shapes[place].get(name) ?? { components, stepCount, ...fresh };
          if (shape.times && shape.times.at(-1) !== index) shape.stepCount = shape.times.push(index);
          shapes[place].set(name, shape);
        }
      }
    }
  }
  const series = new Series(source, mesh, first.meshKey ?? 0, losesCells);
  const cellField = (name: string, shape: FieldShape): CellField => ({
    ...shape,
    read: (step) => series.values(shape.times?.[step] ?? step, 'cellwise', name, shape.components, true),
  });
  const times = hasSparseFields ? [...Array(stepCount).keys()] : undefined;
  return {
    mesh,
    files,
    opaqueFields,
    fields: shapes.nodal,
    cellFields: new Map([...shapes.cellwise].map(([name, shape]) => [name, cellField(name, shape)])),
    removed: losesCells ? { components: 1, stepCount, times, read: (step) => series.removedIn(step) } : undefined,
    async readStep(names, own, need) {
      const index = shapes.nodal.get(names[0])?.times?.[own] ?? own;
      const step = await series.open(index);
      const stray = step.pieces
        .flatMap(({ cellwise }) => [...cellwise.keys()])
        .find((name) => mayMarkDeletion(name) && !shapes.cellwise.has(name));
      if (stray !== undefined)
        throw new InputError(
          `${step.file}: step ${index} has ${quoted(stray)}, and the first and last do not. Write it in every step.`,
        );
      const values: Float64Array[] = [];
      for (const name of names)
        values.push(await series.values(index, 'nodal', name, shapes.nodal.get(name)?.components ?? 1, !!need));
      return { file: step.file, values, nodes: (await series.layoutOf(step, index)).nodes };
    },
  };
}

import type { FeMesh } from '../../mesh/fe/fe-mesh.js';

export type Awaitable<Value> = Value | Promise<Value>;

export interface FieldShape {
  components: number;
  stepCount: number;
  /** Rising, in formats whose fields need not have the same steps. */
  times?: number[];
  /** Set if the first step is the bare mesh, which a displacement takes as undeformed. */
  startsBare?: boolean;
}

export interface CellField extends FieldShape {
  /** Cells × components, with NaN for the cells that the step leaves out. */
  read(step: number): Awaitable<Float64Array>;
}

/** One step of some nodal fields. */
export interface StoredStep {
  /** The file that they came from. */
  file: string;
  /** For each field, nodes × components. The caller may keep and change them. */
  values: Float64Array[];
  /** The step's own coordinates, in formats that repeat them. */
  nodes?: Float64Array;
}

/** What the reader of a format finds. */
export interface FeContents {
  mesh: FeMesh;
  nodeIds?: Float64Array;
  files: string[];
  fields: ReadonlyMap<string, FieldShape>;
  /** An optional field is NaN where the step lacks it. */
  readStep(names: string[], step: number, need?: 'optional'): Awaitable<StoredStep>;
  cellFields?: ReadonlyMap<string, CellField>;
  /** 1 for each cell that a step no longer has, in formats that delete cells by leaving them out. */
  removed?: CellField;
  /** The names of fields whose values cannot be read. */
  opaqueFields?: string[];
  /** What to do about a node without a displacement, where the format has a usual cause. */
  missingMend?: string;
}

/** The contents of a format that holds no results. */
export const bareMesh = (mesh: FeMesh, nodeIds: Float64Array, files: string[]): FeContents => ({
  mesh,
  nodeIds,
  files,
  fields: new Map(),
  readStep: () => ({ file: files[0], values: [] }),
});

/** How a reader's warning of what it did not consume ends. */
export const UNREAD_CONSEQUENCE = 'Whatever adds, moves or hides elements there is missing from images and truth.';

import type { FeMesh } from '../../mesh/fe/fe-mesh.js';

/** Values at the nodes for each step of a simulation. Steps are read from disk when asked for. */
export interface NodalSeries {
  stepCount: number;
  /** How many values each node has: 3 for a displacement. */
  components: number;
  /** Every file that the values come from. */
  files: string[];
  /** Nodes × components, in the mesh's node order. The first step is 0. */
  read(step: number): Promise<Float64Array>;
}

/** What marks deleted elements: a field on the cells that is `above` or `below` a value, or `false` for no field. */
export type DeletionRule = false | { field: string; above?: number; below?: number };

/** The cells that a model's steps lack. */
export interface Deletions {
  /** What may mark deleted elements, and was passed over or guessed at. */
  warnings: string[];
  /** 1 for each cell that is deleted or hidden in a step; without one, before any load. Absent if nothing marks any. */
  read?(step?: number): Promise<Uint8Array>;
}

/** A finite-element mesh with the results that its file holds. */
export interface FeModel {
  mesh: FeMesh;
  /** The file's own node numbers, where it has any. Parts of an assembly may repeat them. */
  nodeIds?: Float64Array;
  /** The nodal fields, as the file names them. */
  fieldNames: string[];
  /** Every file that the model depends on. */
  files: string[];
  /**
   * A displacement, N×3 for each step. `field` names a vector of 2 or 3 components, or the stem of scalars: `disp`
   * for `disp_x`, `DISPL` for `DISPLX`. Reading refuses NaN and infinite values, except at the nodes of deleted
   * elements.
   */
  displacement(field: string): NodalSeries;
  /** The same, where a `rule` says which elements are deleted. */
  displacement(field: string, rule: DeletionRule | undefined): NodalSeries;
  /** Any nodal field as it is stored, NaN included, or the scalars with this stem side by side. */
  field(name: string): NodalSeries;
  /** What the file holds that was not read, and might change the mesh. */
  warnings: string[];
  /** Without a `rule`, fields are known by names such as `STATUS`. Steps are those of the nodal `field`, if given. */
  deletions(rule?: DeletionRule, field?: string): Promise<Deletions>;
}

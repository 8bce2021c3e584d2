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
   * for `disp_x`, `DISPL` for `DISPLX`. Reading refuses NaN and infinite values.
   */
  displacement(field: string): NodalSeries;
  /** Any nodal field as it is stored, NaN included, or the scalars with this stem side by side. */
  field(name: string): NodalSeries;
}

import {
  applyRigid,
  composeRigid,
  invertRigid,
  type Rigid,
  rigidFromMatrix,
  transformPoints,
} from '../../math/rigid.js';
import { identity3 } from '../../math/rotation.js';
import { norm, scaled, subtract, vec3At } from '../../math/vector.js';
import {
  boundsCentre,
  boundsDiagonal,
  boundsOf,
  deformedNormals,
  type TriangleMesh,
} from '../../mesh/triangle-mesh.js';
import { InputError } from '../../support/errors.js';
import { frameFile } from '../manifest.js';
import { encodePly } from './ply.js';
import type { Destination, Run } from './run.js';

/** An object of a run as BOP has it: a rigid model in millimetres, centred on its box, and its pose in each frame. */
export interface Instance {
  id: number;
  mesh: TriangleMesh;
  worldFromModel: Rigid[];
}

/** Vertices stored as float32 are this exact, as a fraction of their distance from the origin, with room to spare. */
const ROUNDING = 1e-6;

const differ = (a: Float64Array, b: Float64Array, tolerance: number): boolean =>
  a.length !== b.length || a.some((value, i) => Math.abs(value - b[i]) > tolerance);

/** The greatest distance between two vertices. Only those far from the middle can be its ends, so few pairs are tried. */
function diameterOf(positions: Float64Array): number {
  const points = Array.from({ length: positions.length / 3 }, (_, i) => vec3At(positions, i)).map((point) => ({
    point,
    radius: norm(point),
  }));
  points.sort((a, b) => b.radius - a.radius);
  let diameter = 0;
  for (let i = 0; i < points.length; i++) {
    for (let j = i + 1; j < points.length && points[i].radius + points[j].radius > diameter * (1 + ROUNDING); j++) {
      diameter = Math.max(diameter, norm(subtract(points[i].point, points[j].point)));
    }
  }
  return diameter;
}

/** The models of a BOP dataset. An object with the same name and shape in several runs is one model. */
export class BopModels {
  private readonly byName = new Map<string, { id: number; mesh: TriangleMesh; tolerance: number }[]>();
  readonly info: Record<number, object> = {};

  constructor(private readonly write: Destination['write']) {}

  async instanceOf(run: Run, name: string, millimetres: number): Promise<Instance> {
    const matrices = run.array(`meshes/${name}/poses.npy`).data;
    const poses = run.frames.map((frame): Rigid => {
      const { rotation, translation } = rigidFromMatrix(matrices.subarray(12 * frame, 12 * frame + 12));
      return { rotation, translation: scaled(translation, millimetres) };
    });
    const localAt = (frame: number): Float64Array =>
      transformPoints(
        invertRigid(poses[frame]),
        run.array(`meshes/${name}/${frameFile(frame, 'npy')}`).data.map((value) => value * millimetres),
      );
    const local = localAt(0);
    const centre = boundsCentre(boundsOf(local));
    const tolerance =
      ROUNDING *
      (boundsDiagonal(boundsOf(local)) +
        poses.reduce((most, pose) => Math.max(most, norm(applyRigid(pose, centre))), 0));
    if (run.frames.slice(1).some((frame) => differ(localAt(frame), local, tolerance))) {
      throw new InputError(
        `${run.folder}: object "${name}" changes shape, and BOP holds rigid objects only. Move it with poses, or choose another format.`,
      );
    }
    const mesh = {
      positions: local.map((value, i) => value - centre[i % 3]),
      triangles: Int32Array.from(run.array(`meshes/${name}/triangles.npy`).data),
    };
    const known = this.byName.get(name) ?? [];
    this.byName.set(name, known);
    let model = known.find((other) => !differ(other.mesh.positions, mesh.positions, tolerance + other.tolerance));
    if (!model) {
      model = { id: Object.keys(this.info).length + 1, mesh, tolerance };
      known.push(model);
      await this.save(model.id, name, mesh);
    }
    return {
      id: model.id,
      mesh: model.mesh,
      worldFromModel: poses.map((pose) => composeRigid(pose, { rotation: identity3(), translation: centre })),
    };
  }

  private async save(id: number, name: string, { positions, triangles }: TriangleMesh): Promise<void> {
    const { min, max } = boundsOf(positions);
    const size = subtract(max, min);
    this.info[id] = {
      name,
      diameter: diameterOf(positions),
      min_x: min[0],
      min_y: min[1],
      min_z: min[2],
      size_x: size[0],
      size_y: size[1],
      size_z: size[2],
    };
    const normals = deformedNormals(triangles, { values: positions.map(() => 1), indices: triangles }, positions);
    const columns = [
      { names: ['x', 'y', 'z'], type: 'float' as const, valueOf: (i: number, k: number) => positions[3 * i + k] },
      { names: ['nx', 'ny', 'nz'], type: 'float' as const, valueOf: (i: number, k: number) => normals[3 * i + k] },
    ];
    await this.write(
      `models/obj_${frameFile(id, 'ply')}`,
      encodePly([...Array(positions.length / 3).keys()], columns, triangles),
    );
  }
}

import { checkMesh } from '../../mesh/check-mesh.js';
import type { TriangleMesh } from '../../mesh/triangle-mesh.js';
import { checkTriangleCount } from '../../support/limits.js';
import type { ImportedMesh, MeshMotion } from '../mesh/imported.js';
import type { BlendMaterial, Geometry, Instance } from './messages.js';
import { Spool } from './spool.js';
import { convertGeometry } from './surfaces.js';

type Form = Pick<Geometry, 'positions' | 'normals'>;
type Faces = Pick<Geometry, 'triangles' | 'triangleLoops'>;

/** The geometry of every frame, by digest. That with which an instance first appears stays in memory. */
export class GeometryStore {
  readonly firsts = new Map<string, Geometry>();
  readonly forms = new Spool<Form>();
  /** By topology. The first triangulation stays, although Blender's own may flip as a polygon bends. */
  readonly faces = new Spool<Faces>();
}

export interface BlendObject extends Pick<ImportedMesh, 'name' | 'materialOfTriangle'> {
  motion: MeshMotion;
  /** Absent if the topology changes. */
  polygonOfTriangle?: Int32Array;
  features?: number[];
  /** The frame, counted from 0, in which it first appears, vanishes or changes its topology. */
  firstBreak?: number;
}

/** One mesh instance of a Blender scene, frame by frame. */
export class InstanceHistory {
  /** A frame in which the instance does not render has no entry. */
  private readonly steps: ({ matrix: number[]; digest: string; topology: string } | undefined)[] = [];
  mostTriangles: number;
  /** Whether its texture coordinates change while its topology stays. Only the first are kept. */
  uvsChange = false;

  constructor(
    readonly first: Instance,
    private readonly geometry: Geometry,
    private readonly store: GeometryStore,
  ) {
    store.firsts.set(first.digest, geometry);
    this.mostTriangles = geometry.triangles.length / 3;
  }

  record(
    frame: number,
    { matrix, digest }: Instance,
    { topology, positions, normals, triangles, triangleLoops, uvs }: Geometry,
  ): void {
    this.steps[frame] = { matrix, digest, topology };
    if (digest !== this.first.digest) {
      checkMesh({ positions, triangles });
      this.store.forms.put(digest, { positions, normals });
      const firstUvs = topology === this.geometry.topology ? this.geometry.uvs : undefined;
      this.uvsChange ||= firstUvs?.some((value, i) => Math.abs(value - (uvs?.[i] ?? value)) > 1e-6) ?? false;
    }
    if (topology !== this.geometry.topology) this.store.faces.put(topology, { triangles, triangleLoops });
    this.mostTriangles = Math.max(this.mostTriangles, triangles.length / 3);
    checkTriangleCount(this.mostTriangles);
  }

  /** `scale` takes Blender's lengths to the scene's. */
  finish(frameCount: number, scale: number, slots: (BlendMaterial | undefined)[]): BlendObject {
    const { first, geometry } = this;
    const steps = Array.from({ length: frameCount }, (_, frame) => this.steps[frame]);
    const { mesh, materialOfTriangle } = convertGeometry(geometry, slots);
    checkMesh(mesh);
    const topologies = [...new Set(steps.map((step) => step?.topology))];
    const isRemeshed = topologies.filter(Boolean).length > 1;
    const local = isRemeshed ? this.looseTrianglesAt(0) : mesh;
    const meshAt = (frame: number): TriangleMesh => {
      if (isRemeshed) return this.looseTrianglesAt(frame);
      const form = this.formAt(frame);
      const positions = form ? new Float64Array(form.positions) : new Float64Array(mesh.positions.length);
      const normals = mesh.normals && {
        ...mesh.normals,
        values: form?.normals ? new Float64Array(form.normals) : new Float64Array(mesh.normals.values.length),
      };
      return { ...mesh, positions, normals };
    };
    const breaks = topologies.length > 1;
    return {
      name: first.name,
      ...(!isRemeshed && {
        materialOfTriangle,
        polygonOfTriangle: geometry.polygonOfTriangle,
        features: geometry.features,
      }),
      firstBreak: breaks ? steps.findIndex((step) => step?.topology !== topologies[0]) : undefined,
      motion: {
        frameCount,
        local,
        matrixAt: (frame) => (steps[frame] ?? first).matrix.map((value) => value * scale),
        meshAt: steps.some((step) => step?.digest !== first.digest) ? meshAt : undefined,
        topologyAt: breaks ? (frame) => topologies.indexOf(steps[frame]?.topology) : undefined,
      },
    };
  }

  private formAt(frame: number): Form | undefined {
    const digest = this.steps[frame]?.digest;
    if (digest === undefined) return undefined;
    return digest === this.first.digest ? this.geometry : this.store.forms.get(digest);
  }

  /** A body has one list of triangles, so a remeshed one gets three vertices for each, with the spare ones shrunk to a point. */
  private looseTrianglesAt(frame: number): TriangleMesh {
    const corners = Int32Array.from({ length: 3 * this.mostTriangles }, (_, i) => i);
    const [positions, normals] = [0, 1].map(() => new Float64Array(3 * corners.length));
    const [form, topology] = [this.formAt(frame), this.steps[frame]?.topology];
    if (form && topology) {
      const { triangles, triangleLoops } =
        topology === this.geometry.topology ? this.geometry : this.store.faces.get(topology);
      for (let i = 0; i < positions.length; i++) {
        const corner = Math.floor(i / 3);
        const isUsed = corner < triangles.length;
        positions[i] = form.positions[3 * triangles[isUsed ? corner : 0] + (i % 3)];
        if (isUsed && form.normals) normals[i] = form.normals[3 * triangleLoops[corner] + (i % 3)];
      }
    }
    return { positions, triangles: corners, normals: { values: normals, indices: corners } };
  }
}

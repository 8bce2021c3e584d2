import { checkMesh } from '../../mesh/check-mesh.js';
import type { TriangleMesh } from '../../mesh/triangle-mesh.js';
import { checkTriangleCount } from '../../support/limits.js';
import type { ImportedMesh, MeshMotion } from '../mesh/imported.js';
import type { Opacity } from '../mesh/opacity.js';
import { areRenumbered } from './instance-identity.js';
import type { BlendMaterial, Geometry, Instance } from './messages.js';
import { type Canvas, type Cutting, OpacityStore, once } from './opacities.js';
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
  /** Only of geometry that has holes. */
  readonly canvases = new Spool<Canvas>();
  readonly opacities = new OpacityStore();
  /** For the instances that have the same holes in every frame, so that copies share them. */
  readonly lastingOpacities = new Map<Cutting, Map<string, Opacity>>();
}

export interface BlendObject extends Pick<ImportedMesh, 'name' | 'materialOfTriangle'> {
  motion: MeshMotion;
  /** Absent if the topology changes. */
  polygonOfTriangle?: Int32Array;
  features?: number[];
  /** The name under which Cycles draws it. */
  shows: string;
  /** The frame, counted from 0, in which it first appears, vanishes or changes its topology. */
  firstBreak?: number;
}

interface Step {
  matrix: number[];
  digest: string;
  topology: string;
  /** It goes up where the instance may be another than in the frame before. */
  generation: number;
  cutting: Cutting | undefined;
}

const SOLID: Opacity = { formulas: [], materialOfTriangle: new Int32Array(0) };

/** One mesh instance of a Blender scene, frame by frame. */
export class InstanceHistory {
  /** A frame in which the instance does not render has no entry. */
  private readonly steps: (Step | undefined)[] = [];
  private generation = 0;
  mostTriangles: number;
  /** Whether its texture coordinates change while its topology stays. Only the first are kept. */
  uvsChange = false;
  /** Whether it gets other materials. The built-in renderer keeps the first. */
  materialsChange = false;

  constructor(
    readonly first: Instance,
    private readonly geometry: Geometry,
    private readonly store: GeometryStore,
  ) {
    store.firsts.set(first.digest, geometry);
    this.mostTriangles = geometry.triangles.length / 3;
  }

  /** `isUncertain` if it may be another instance than in the frame before. */
  record(frame: number, instance: Instance, geometry: Geometry, isUncertain: boolean): void {
    const { matrix, digest, materials } = instance;
    const { topology, positions, normals, triangles, triangleLoops, uvs } = geometry;
    const cutting = this.store.opacities.cuttingOf(instance);
    const last = this.steps[frame - 1];
    const isReshaped = last?.topology === topology && last.digest !== digest;
    const previous = instance.isAssembled && isReshaped && this.formAt(frame - 1);
    if (isUncertain || (previous && areRenumbered(previous.positions, positions))) this.generation++;
    this.steps[frame] = { matrix, digest, topology, generation: this.generation, cutting };
    this.materialsChange ||= `${materials}` !== `${this.first.materials}`;
    if (digest !== this.first.digest) {
      checkMesh({ positions, triangles });
      this.store.forms.put(digest, { positions, normals });
      const firstUvs = topology === this.geometry.topology ? this.geometry.uvs : undefined;
      this.uvsChange ||= firstUvs?.some((value, i) => Math.abs(value - (uvs?.[i] ?? value)) > 1e-6) ?? false;
    }
    if (topology !== this.geometry.topology) this.store.faces.put(topology, { triangles, triangleLoops });
    if (cutting && !this.store.canvases.has(digest)) {
      const materialOfTriangle = geometry.polygonOfTriangle.map((polygon) => geometry.materialOfPolygon[polygon]);
      this.store.canvases.put(digest, { materialOfTriangle, loopInputs: geometry.loopInputs });
    }
    this.mostTriangles = Math.max(this.mostTriangles, triangles.length / 3);
    checkTriangleCount(this.mostTriangles);
  }

  /** `scale` takes Blender's lengths to the scene's. */
  finish(frameCount: number, scale: number, slots: (BlendMaterial | undefined)[]): BlendObject {
    const { first, geometry } = this;
    const steps = Array.from({ length: frameCount }, (_, frame) => this.steps[frame]);
    const { mesh, materialOfTriangle } = convertGeometry(geometry, slots);
    checkMesh(mesh);
    const isRemeshed = steps.some((step) => step && step.topology !== geometry.topology);
    const lineages = steps.map((step) => step && `${step.topology} ${step.generation}`);
    const topologies = [...new Set(lineages)];
    const hasHoles = steps.some((step) => step?.cutting);
    const changes = steps.some((step) => step?.digest !== first.digest || step.cutting !== steps[0]?.cutting);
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
      shows: first.shows,
      ...(!isRemeshed && {
        materialOfTriangle,
        polygonOfTriangle: geometry.polygonOfTriangle,
        features: geometry.features,
      }),
      firstBreak: breaks ? lineages.findIndex((lineage) => lineage !== topologies[0]) : undefined,
      motion: {
        frameCount,
        local,
        matrixAt: (frame) => (steps[frame] ?? first).matrix.map((value) => value * scale),
        meshAt: changes || breaks ? meshAt : undefined,
        opacityAt: hasHoles ? (frame) => this.opacityAt(frame, !changes) : undefined,
        topologyAt: breaks ? (frame) => topologies.indexOf(lineages[frame]) : undefined,
      },
    };
  }

  private facesOf({ topology }: Step): Faces {
    return topology === this.geometry.topology ? this.geometry : this.store.faces.get(topology);
  }

  private opacityAt(frame: number, isLasting: boolean): Opacity {
    const step = this.steps[frame];
    if (!step?.cutting) return SOLID;
    const { cutting, digest } = step;
    const { opacities, canvases, lastingOpacities } = this.store;
    const make = (): Opacity =>
      opacities.opacityOf(cutting, canvases.get(digest), this.facesOf(step).triangleLoops, this.mostTriangles);
    return isLasting
      ? once(
          once(lastingOpacities, cutting, () => new Map()),
          digest,
          make,
        )
      : make();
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
    const [form, step] = [this.formAt(frame), this.steps[frame]];
    if (form && step) {
      const { triangles, triangleLoops } = this.facesOf(step);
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

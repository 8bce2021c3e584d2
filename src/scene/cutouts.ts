import { TextureSampler } from '../image/texture.js';
import { areaVector, interpolateCorners } from '../mesh/triangle-mesh.js';
import type { RayBatch, RayKind } from '../trace/ray-batch.js';
import { isMirrored, type Shape } from './body.js';
import { OpacityProbe } from './opacity-probe.js';
import type { FrameKey, Shot, Stage } from './stage.js';

/** A surface from Blender is a hole where it stops less of a ray than this. */
export const LEAST_OPACITY = 0.5;

/** Tells where alpha masks, Blender's transparency and absent triangles leave holes in a frame's surfaces. */
export class Cutouts {
  readonly exist: boolean;
  private readonly samplers: (TextureSampler | undefined)[];
  private readonly probe = new OpacityProbe(() => this.isBackfacing());
  private readonly values = new Float64Array(4);
  private readonly stage: Stage;
  private readonly shapes: Shape[];
  /** The hit that is being judged. */
  private rays: RayBatch | undefined;
  private ray = 0;

  /** The rays are of a `kind`, in the frame in which the stage's `vertices` are. */
  constructor(
    { stage, keys }: Shot,
    frame: number,
    private readonly vertices: Float64Array,
    private readonly kind: RayKind,
  ) {
    this.stage = stage;
    this.shapes = (keys.get(frame) as FrameKey).shapes;
    this.exist =
      stage.parts.some(({ material }) => material.mask) || this.shapes.some(({ absent, opacity }) => absent ?? opacity);
    this.samplers = stage.parts.map(
      ({ material }) => material.mask?.map && new TextureSampler(material.mask.map.texture),
    );
  }

  isHole(rays: RayBatch, ray: number): boolean {
    return this.opacityAt(rays, ray) < LEAST_OPACITY;
  }

  /** How much of a ray the surface that it hit stops. Only a surface from Blender can stop a part. */
  opacityAt(rays: RayBatch, ray: number): number {
    const { stage, values } = this;
    const part = stage.partOfTriangle[rays.triangle[ray]];
    const { object, material } = stage.parts[part];
    const triangle = rays.triangle[ray] - stage.firstTriangle[object];
    const { absent, opacity } = this.shapes[object];
    if (absent?.[triangle]) return 0;
    if (opacity) {
      const formula = opacity.formulas[opacity.materialOfTriangle[triangle]];
      this.rays = rays;
      this.ray = ray;
      return formula ? this.probe.at(formula, triangle, rays.u[ray], rays.v[ray]) : 1;
    }
    if (!material.mask) return 1;
    const { uvs, colors } = stage.bodies[object].mesh;
    let { alpha } = material.mask;
    if (colors) {
      interpolateCorners(colors, 4, triangle, rays.u[ray], rays.v[ray], values);
      alpha *= values[3];
    }
    const sampler = this.samplers[part];
    const m = material.mask.map?.transform;
    if (sampler && m && uvs) {
      interpolateCorners(uvs, 2, triangle, rays.u[ray], rays.v[ray], values);
      sampler.at[0] = m[0] * values[0] + m[1] * values[1] + m[2];
      sampler.at[1] = m[3] * values[0] + m[4] * values[1] + m[5];
      sampler.samplePoint();
      alpha *= sampler.color[0];
    }
    return alpha < material.mask.cutoff ? 0 : 1;
  }

  private isBackfacing(): boolean {
    const { stage, ray, values: normal } = this;
    const { x, y, z, triangle } = this.rays as RayBatch;
    areaVector(this.vertices, stage.triangles, triangle[ray], normal);
    const along = this.kind === 'parallel' ? normal[2] : normal[0] * x[ray] + normal[1] * y[ray] + normal[2] * z[ray];
    const { object } = stage.parts[stage.partOfTriangle[triangle[ray]]];
    return along > 0 !== isMirrored(stage.bodies[object], this.shapes[object]);
  }
}

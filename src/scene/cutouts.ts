import { TextureSampler } from '../image/texture.js';
import { interpolateCorners } from '../mesh/triangle-mesh.js';
import type { RayBatch } from '../trace/ray-batch.js';
import type { Shape } from './body.js';
import type { FrameKey, Shot, Stage } from './stage.js';

/** Tells where alpha masks and absent triangles leave holes in a frame's surfaces. */
export class Cutouts {
  readonly exist: boolean;
  private readonly samplers: (TextureSampler | undefined)[];
  private readonly values = new Float64Array(4);
  private readonly stage: Stage;
  private readonly shapes: Shape[];

  constructor({ stage, keys }: Shot, frame: number) {
    this.stage = stage;
    this.shapes = (keys.get(frame) as FrameKey).shapes;
    this.exist = stage.parts.some(({ material }) => material.mask) || this.shapes.some(({ absent }) => absent);
    this.samplers = stage.parts.map(
      ({ material }) => material.mask?.map && new TextureSampler(material.mask.map.texture),
    );
  }

  isHole(rays: RayBatch, ray: number): boolean {
    const { stage, values } = this;
    const part = stage.partOfTriangle[rays.triangle[ray]];
    const { object, material } = stage.parts[part];
    const triangle = rays.triangle[ray] - stage.firstTriangle[object];
    if (this.shapes[object].absent?.[triangle]) return true;
    if (!material.mask) return false;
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
    return alpha < material.mask.cutoff;
  }
}

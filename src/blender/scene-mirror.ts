import { convertFinish } from '../formats/mesh/imported.js';
import type { FloatImage, StoredImage } from '../image/image.js';
import { applyRigid, type Rigid, rigidFromMatrix } from '../math/rigid.js';
import { quaternionFromRotation, transpose3 } from '../math/rotation.js';
import { add, cross, normalized, perpendicularTo, scaled, subtract, type Vec3 } from '../math/vector.js';
import { collapsedCorners } from '../mesh/collapse.js';
import { bakeSpeckle } from '../mesh/speckle-atlas.js';
import { areaVector, boundsCentre, boundsOf, type CornerAttribute, type TriangleMesh } from '../mesh/triangle-mesh.js';
import type { Material, Paint, Shape, TextureUse } from '../scene/body.js';
import type { BlendBase } from '../scene/load-blend.js';
import type { LightSpec } from '../scene/schema.js';
import type { Stage } from '../scene/stage.js';
import type { Survey } from '../scene/survey.js';
import type { Timeline } from '../scene/timeline.js';
import type { Warn } from '../support/errors.js';
import type { Blender } from './launch.js';
import type { Requests, WireLamp, WireMap, WireMaterial, WirePose } from './protocol.js';
import { EVALUATION_SECONDS } from './provide-blend.js';

/** Texels of a baked speckle along one pixel of the nearest camera. */
const TEXELS_PER_PIXEL = 3;

function perCorner({ values, indices }: CornerAttribute, size: number): Float32Array {
  const out = new Float32Array(size * indices.length);
  // NaN marks a part without texture coordinates, which has no texture to read.
  for (let i = 0; i < out.length; i++) out[i] = values[size * indices[Math.floor(i / size)] + (i % size)] || 0;
  return out;
}

/** As the built-in renderer takes them: on the triangle's own side, and the triangle's own where they are zero. */
function cornerNormals({ positions, triangles }: TriangleMesh, normals: CornerAttribute): Float32Array {
  const out = perCorner(normals, 3);
  const area = new Float64Array(3);
  for (let at = 0; at < out.length; at += 3) {
    if (at % 9 === 0) areaVector(positions, triangles, at / 9, area);
    const side = Math.sign(area[0] * out[at] + area[1] * out[at + 1] + area[2] * out[at + 2]);
    const length = side === 0 ? Math.hypot(...area) || 1 : 1;
    for (let axis = 0; axis < 3; axis++) out[at + axis] = side === 0 ? area[axis] / length : side * out[at + axis];
  }
  return out;
}

/**
 * Keeps Blender's copy of a stage up to date, sending only what has changed. Blender works in float32, so its world is
 * centred on `origin`, and each mesh on its own middle. With a `blend`, Blender has that file's part already, in its own
 * units and about its own origin, and only the rest is sent.
 */
export class SceneMirror {
  /** Scene units in one of Blender's. */
  readonly scale: number;
  private readonly origin: Vec3;
  private readonly images = new Map<FloatImage | StoredImage, number>();
  private readonly centres: Vec3[];
  private readonly sent: { before?: Shape; after?: Shape; fraction?: number; absent?: Uint8Array; pose?: string }[];

  constructor(
    private readonly blender: Pick<Blender, 'request'>,
    private readonly stage: Stage,
    origin: Vec3,
    private readonly signal: AbortSignal | undefined,
    private readonly blend?: BlendBase,
  ) {
    this.origin = blend ? [0, 0, 0] : origin;
    this.scale = blend?.scale ?? 1;
    this.centres = stage.bodies.map(({ mesh }) => boundsCentre(boundsOf(mesh.positions)));
    this.sent = stage.bodies.map(() => ({}));
  }

  poseOf({ rotation, translation }: Rigid): WirePose {
    return {
      position: scaled(subtract(translation, this.origin), 1 / this.scale),
      quaternion: quaternionFromRotation(rotation),
    };
  }

  /** Replaces whatever Blender held with the stage's lights, materials and meshes. */
  async build(bounces: number, { sightings }: Survey, warn: Warn): Promise<void> {
    const { blend, signal } = this;
    const { background, bodies } = this.stage;
    const lights = this.stage.lights.slice(blend?.lightCount);
    if (blend)
      await this.blender.request(
        'open',
        { path: blend.path, scene: blend.scene, lastFrame: blend.start + blend.frameCount - 1 },
        { signal, extraSeconds: EVALUATION_SECONDS },
      );
    const ambient = lights.reduce<Vec3>(
      (sum, light) => (light.type === 'ambient' ? add(sum, scaled(light.color, light.intensity)) : sum),
      [0, 0, 0],
    );
    await this.send('reset', {
      background,
      ambient,
      bounces,
      opened: blend && { keepsWorld: !blend.replacesWorld },
      lamps: lights.flatMap((light) => this.lampOf(light) ?? []),
    });
    for (const [object, { name, mesh, patches, elements, materials, materialOfTriangle }] of bodies.entries()) {
      if (object < (blend?.objectCount ?? 0)) continue;
      const field = materials[0].speckle;
      const pixel = Math.min(...sightings[object].map((sighting) => sighting?.unitsPerPixel ?? Infinity));
      const wantedTexel = Math.min((field?.diameter ?? 0) / 8, pixel / TEXELS_PER_PIXEL);
      const atlas = field && bakeSpeckle(mesh, patches, field, wantedTexel);
      if (atlas && atlas.texel > 2 * wantedTexel) {
        warn(
          `object "${name}": for Blender its speckle is baked to a texture, whose size limit makes a texel ${(atlas.texel / pixel).toPrecision(2)} px wide. That blurs it; the built-in renderer has no such limit.`,
        );
      }
      const wired: WireMaterial[] = [];
      for (const material of materials) wired.push(await this.materialOf(material, atlas?.image));
      await this.send('mesh', {
        object,
        name,
        positions: this.placed(object, mesh.positions),
        triangles: elements?.facesChange ? mesh.triangles.map((_, corner) => corner) : mesh.triangles,
        materials: wired,
        materialOfTriangle,
        uvs: mesh.uvs && perCorner(mesh.uvs, 2),
        speckleUvs: atlas && perCorner(atlas.uvs, 2),
        colors: mesh.colors && perCorner(mesh.colors, 4),
      });
    }
    this.images.clear();
  }

  /** Puts every object as it is at the timeline's time. */
  async update(timeline: Timeline): Promise<void> {
    const poses: Requests['pose']['poses'] = [];
    const matrix = new Float64Array(12);
    const { blend } = this;
    if (blend)
      await this.send('seek', { frame: blend.start + Math.min(Math.max(timeline.time, 0), blend.frameCount - 1) });
    for (const [object, sent] of this.sent.entries()) {
      if (object < (blend?.objectCount ?? 0)) continue;
      await this.updateShape(object, timeline);
      timeline.worldFromObject(object, matrix);
      const rigid = rigidFromMatrix(matrix);
      if (sent.pose !== matrix.join())
        poses.push({ object, pose: this.poseOf({ ...rigid, translation: applyRigid(rigid, this.centres[object]) }) });
      sent.pose = matrix.join();
    }
    if (poses.length > 0) await this.send('pose', { poses });
  }

  private async updateShape(object: number, timeline: Timeline): Promise<void> {
    const [before, after] = [timeline.from.shapes[object], timeline.to.shapes[object]];
    const fraction = before === after ? 0 : timeline.fraction;
    const sent = this.sent[object];
    const absent = timeline.shot.keys.get(timeline.shot.frame)?.shapes[object].absent;
    if (sent.before === before && sent.after === after && sent.fraction === fraction && sent.absent === absent) return;
    Object.assign(sent, { before, after, fraction, absent });
    const blend = (from: Float64Array, to: Float64Array): Float64Array =>
      fraction === 0 ? from : from.map((value, i) => value + fraction * (to[i] - value));
    const { mesh } = this.stage.bodies[object];
    const positions = blend(before.positions, after.positions);
    const values = before.normals && after.normals && blend(before.normals, after.normals);
    const change = {
      positions: positions === mesh.positions ? undefined : this.placed(object, positions, absent),
      normals: mesh.normals && values && cornerNormals({ ...mesh, positions }, { ...mesh.normals, values }),
    };
    if (change.positions || change.normals) await this.send('shape', { object, ...change });
  }

  private async send<Type extends keyof Requests>(type: Type, body: Requests[Type]): Promise<void> {
    await this.blender.request(type, body, { signal: this.signal });
  }

  /** Blender's vertices of an object. Where faces come and go, each triangle has its own, so that it can vanish alone. */
  private placed(object: number, vertices: Float64Array, absent?: Uint8Array): Float32Array {
    const { mesh, elements } = this.stage.bodies[object];
    const positions = elements?.facesChange ? collapsedCorners(mesh.triangles, vertices, absent) : vertices;
    const out = new Float32Array(positions.length);
    for (let i = 0; i < out.length; i++) out[i] = (positions[i] - this.centres[object][i % 3]) / this.scale;
    return out;
  }

  private lampOf(light: LightSpec): WireLamp | undefined {
    if (light.type === 'ambient') return undefined;
    const forward = normalized(light.type === 'point' ? [0, 0, 1] : light.direction);
    const right = perpendicularTo(forward);
    const rotation = transpose3([...right, ...cross(forward, right), ...forward]);
    const { type, color, intensity, shadows } = light;
    const cone = light.type === 'spot' && { angle: light.angle, blend: light.blend };
    return {
      type,
      color,
      intensity: type === 'sun' ? intensity : intensity / this.scale ** 2,
      shadows,
      pose: this.poseOf({ rotation, translation: light.type === 'sun' ? this.origin : light.position }),
      ...cone,
    };
  }

  private async imageOf(source: FloatImage | StoredImage): Promise<number> {
    let image = this.images.get(source);
    if (image === undefined) {
      image = this.images.size;
      this.images.set(source, image);
      await this.send('image', {
        image,
        width: source.width,
        height: source.height,
        pixels: source.data as Float32Array | Uint8Array,
      });
    }
    return image;
  }

  private async mapOf(use: TextureUse | undefined): Promise<WireMap | undefined> {
    if (!use) return undefined;
    const { levels, wrapS, wrapT, nearest } = use.texture;
    return { image: await this.imageOf(levels[0]), transform: use.transform, wrap: [wrapS, wrapT], nearest };
  }

  private async materialOf(
    { base, unlit, emission, mask, speckle, finish }: Material,
    atlas: StoredImage | undefined,
  ): Promise<WireMaterial> {
    const paintOf = async ({ color, map }: Paint) => ({ color, map: await this.mapOf(map) });
    return {
      base: await paintOf(base),
      unlit,
      emission: emission && (await paintOf(emission)),
      mask: mask && { ...mask, map: await this.mapOf(mask.map) },
      finish: await convertFinish(finish, (map) => this.mapOf(map)),
      speckle: speckle &&
        atlas && { image: await this.imageOf(atlas), dot: speckle.dotValue, ground: speckle.groundValue },
    };
  }
}

import { z } from 'zod';
import { readFeModel } from '../../formats/fe/read-fe-model.js';
import { encodePng } from '../../image/image-file.js';
import { Random } from '../../math/random.js';
import { checkMesh } from '../../mesh/check-mesh.js';
import { collapsedCorners } from '../../mesh/collapse.js';
import { createSpeckle } from '../../mesh/speckle.js';
import { bakeSpeckle } from '../../mesh/speckle-atlas.js';
import { boundsDiagonal, boundsOf } from '../../mesh/triangle-mesh.js';
import type { Shape } from '../../scene/body.js';
import { speckleSchema } from '../../scene/object-schema.js';
import { buildScene } from '../../scene/scene.js';
import { InputError } from '../../support/errors.js';
import { type CallContext, defineCall } from './call.js';

const TEXELS_PER_DOT = 12;
/** What fits in one message. */
const MOST_BYTES = 1.5e9;

/** An object of a scene file as arrays. Curves are cut as finely as a camera with `pixelsPerUnit` needs. */
async function buildObject(object: object, pixelsPerUnit: number, { signal, onWarning }: CallContext): Promise<object> {
  const intrinsics = { fx: pixelsPerUnit, fy: pixelsPerUnit, cx: 0, cy: 0 };
  const cameras = [{ name: 'gauge', size: [1, 1], projection: 'orthographic', intrinsics }];
  const description = { version: 1, objects: [{ name: 'object', ...object }], cameras };
  const scene = await buildScene(description, '.', () => 'scene', signal);
  for (const warning of scene.warnings) onWarning(warning);
  const [{ body, deformation }] = scene.objects;
  const { triangles } = body.mesh;
  const losesFaces = body.elements?.facesChange;
  const verticesOf = ({ positions, absent }: Shape): Float32Array =>
    Float32Array.from(losesFaces ? collapsedCorners(triangles, positions, absent) : positions);
  const positions = verticesOf({ positions: body.mesh.positions });
  if (losesFaces)
    onWarning(
      'shape keys cannot delete elements, so their faces shrink to points, which track then follows. For exact truth, render the result from a scene file.',
    );
  if (deformation && 4 * positions.length * scene.frames > MOST_BYTES)
    throw new InputError(
      `its ${scene.frames} steps are past the limit of 1.5 GB for shape keys. Render it from a scene file, which reads one step at a time.`,
    );
  const steps: Float32Array[] = [];
  for (let step = 0; deformation && step < scene.frames; step++) {
    signal.throwIfAborted();
    steps.push(verticesOf(await deformation.shapeAt(step)));
  }
  return {
    positions,
    triangles: losesFaces ? triangles.map((_, corner) => corner) : triangles,
    materialOfTriangle: body.materialOfTriangle,
    materials: body.materials.map(({ base, unlit }) => ({ color: base.color, unlit })),
    features: body.features && Array.from(body.features),
    steps,
  };
}

export const buildTargetCall = defineCall(
  z.strictObject({ target: z.unknown(), spacing: z.number().positive() }),
  ({ target, spacing }, context) => buildObject({ target }, 200 / spacing, context),
);

/** Without a field, the one whose name says "displacement" is taken. */
export const buildResultCall = defineCall(
  z.strictObject({ path: z.string(), field: z.string(), scale: z.number().positive(), exaggeration: z.number() }),
  async ({ path, field: named, scale, exaggeration }, context) => {
    const { mesh, fieldNames, displacement: seriesOf } = await readFeModel(path);
    const guesses = new Set(fieldNames.flatMap((name) => name.match(/^(disp.*?|u)(_?[xyz]|_?[123])?$/i)?.[1] ?? []));
    const field = named || (guesses.size === 1 ? [...guesses][0] : undefined);
    if (!field && fieldNames.length > 0)
      throw new InputError(`${path}: name the field that holds the displacement. It has ${fieldNames.join(', ')}.`);
    if (!field) context.onWarning(`${path}: it holds no results, so the mesh stands still.`);
    const startAtRest = field ? (await seriesOf(field).read(0)).some(Boolean) : false;
    const displacement = field && { field, scale: exaggeration, startAtRest };
    return buildObject(
      { mesh: path, scale, displacement },
      50 / (scale * boundsDiagonal(boundsOf(mesh.nodes))),
      context,
    );
  },
);

const indices = z.instanceof(Int32Array);

/** A linear grey PNG, and where each corner of each triangle lies on it. */
export const bakeSpeckleCall = defineCall(
  z.strictObject({
    positions: z.instanceof(Float32Array),
    triangles: indices,
    firstTriangleOfPolygon: indices,
    speckle: speckleSchema,
  }),
  async ({ speckle, firstTriangleOfPolygon, ...geometry }, { onWarning }) => {
    const mesh = checkMesh(geometry);
    const field = createSpeckle(mesh, speckle, new Random(speckle.seed ?? 0, 'speckle'));
    // Blender's triangles share their polygon's UVs, so each polygon is laid out whole, as a patch would be.
    const polygons = { firstTriangle: firstTriangleOfPolygon };
    const { image, uvs, texel } = bakeSpeckle(mesh, polygons, field, speckle.diameter / TEXELS_PER_DOT);
    if (texel > speckle.diameter / 4)
      onWarning("the texture's size limit blurs dots this small. Make them larger, or split the object.");
    const data = Uint8Array.from(image.data).map((value) =>
      Math.round(255 * field.dotValue + (field.groundValue - field.dotValue) * value),
    );
    return {
      png: new Uint8Array(await encodePng({ ...image, data })),
      uvs: Float32Array.from(
        { length: 2 * uvs.indices.length },
        (_, i) => uvs.values[2 * uvs.indices[i >> 1] + (i & 1)],
      ),
    };
  },
);

import type { GLTF } from '@gltf-transform/core';
import { z } from 'zod';
import { InputError } from '../../support/errors.js';
import { validate } from '../../support/validate.js';

export const COMPONENT_BYTES: Record<number, number> = { 5120: 1, 5121: 1, 5122: 2, 5123: 2, 5125: 4, 5126: 4 };
export const COMPONENT_COUNTS: Record<string, number> = {
  SCALAR: 1,
  VEC2: 2,
  VEC3: 3,
  VEC4: 4,
  MAT2: 4,
  MAT3: 9,
  MAT4: 16,
};

const ATTRIBUTE_TYPES: [semantic: RegExp, types: string[]][] = [
  [/^(POSITION|NORMAL|TRANSLATION|SCALE)$/, ['VEC3']],
  [/^TEXCOORD_\d+$/, ['VEC2']],
  [/^COLOR_\d+$/, ['VEC3', 'VEC4']],
  [/^(JOINTS_\d+|WEIGHTS_\d+|ROTATION)$/, ['VEC4']],
];

const whole = z.int().nonnegative();
const numbers = (count: number) => z.array(z.number()).length(count);
const listOf = (item: z.ZodType) => z.array(item);

/** Other keys are free, and of these only the `required` must be there. */
function record(required: z.ZodRawShape, optional: z.ZodRawShape = {}): z.ZodType {
  const extensions = z.record(z.string(), z.object({}));
  return z
    .object({ name: z.string().nullable(), extensions, ...optional })
    .partial()
    .extend(required);
}

function schemaOf(json: GLTF.IGLTF): z.ZodType {
  const indexOf = (list: keyof GLTF.IGLTF) => {
    const count = Array.isArray(json[list]) ? json[list].length : 0;
    return whole.refine((index) => index < count, `names none of the file's ${count} ${list}.`);
  };
  const [node, accessor, view] = [indexOf('nodes'), indexOf('accessors'), indexOf('bufferViews')];
  const attributes = z.record(z.string(), accessor).superRefine((indices, context) => {
    for (const [semantic, index] of Object.entries(indices)) {
      const types = ATTRIBUTE_TYPES.find(([pattern]) => pattern.test(semantic))?.[1];
      if (types && !types.includes(json.accessors?.[index]?.type ?? types[0]))
        context.addIssue({
          code: 'custom',
          path: [semantic],
          message: `must name an accessor of ${types.join(' or ')}.`,
        });
    }
  });
  const extended = (schemas: z.ZodRawShape) => z.object(schemas).partial().catchall(z.object({}));
  const packed = record(
    { buffer: indexOf('buffers'), byteLength: whole, byteStride: whole, count: whole },
    { byteOffset: whole },
  );
  const componentType = z.literal(Object.keys(COMPONENT_BYTES).map(Number));
  const part = (required: z.ZodRawShape = {}) => record({ bufferView: view, ...required }, { byteOffset: whole });
  const map = record({ index: indexOf('textures') }, { texCoord: whole, scale: z.number(), strength: z.number() });
  const primitive = record(
    { attributes },
    {
      indices: accessor.refine(
        (index) => (json.accessors?.[index]?.type ?? 'SCALAR') === 'SCALAR',
        'must name an accessor of SCALAR.',
      ),
      material: indexOf('materials'),
      mode: whole.max(6),
      targets: listOf(attributes),
      extensions: extended({
        KHR_draco_mesh_compression: record({ bufferView: view, attributes: z.record(z.string(), whole) }),
      }),
    },
  );
  const target = record({ path: z.enum(['translation', 'rotation', 'scale', 'weights', 'pointer']) }, { node });
  const interpolation = z.enum(['LINEAR', 'STEP', 'CUBICSPLINE']);
  const lists = {
    extensionsUsed: z.string(),
    extensionsRequired: z.string(),
    buffers: record({ byteLength: whole }, { uri: z.string() }),
    bufferViews: record(
      { buffer: indexOf('buffers'), byteLength: whole },
      {
        byteOffset: whole,
        byteStride: whole.positive(),
        extensions: extended({ EXT_meshopt_compression: packed, KHR_meshopt_compression: packed }),
      },
    ),
    accessors: record(
      { componentType, count: whole, type: z.enum(Object.keys(COMPONENT_COUNTS)) },
      {
        bufferView: view,
        byteOffset: whole,
        normalized: z.boolean(),
        sparse: record({ count: whole, indices: part({ componentType }), values: part() }),
      },
    ),
    images: record({}, { uri: z.string(), bufferView: view }),
    samplers: record({}),
    textures: record({}, { source: indexOf('images'), sampler: indexOf('samplers') }),
    materials: record(
      {},
      {
        pbrMetallicRoughness: record(
          {},
          {
            baseColorFactor: numbers(4),
            baseColorTexture: map,
            metallicFactor: z.number(),
            roughnessFactor: z.number(),
            metallicRoughnessTexture: map,
          },
        ),
        normalTexture: map,
        occlusionTexture: map,
        emissiveTexture: map,
        emissiveFactor: numbers(3),
        alphaCutoff: z.number(),
      },
    ),
    meshes: record({ primitives: listOf(primitive) }, { weights: listOf(z.number()) }),
    cameras: record({}),
    skins: record({ joints: listOf(node) }, { inverseBindMatrices: accessor, skeleton: node }),
    nodes: record(
      {},
      {
        children: listOf(node),
        mesh: indexOf('meshes'),
        skin: indexOf('skins'),
        camera: indexOf('cameras'),
        matrix: numbers(16),
        translation: numbers(3),
        rotation: numbers(4),
        scale: numbers(3),
        weights: listOf(z.number()),
        extensions: extended({ EXT_mesh_gpu_instancing: record({ attributes }) }),
      },
    ),
    scenes: record({}, { nodes: listOf(node) }),
    animations: record({
      channels: listOf(record({ sampler: whole, target })),
      samplers: listOf(record({ input: accessor, output: accessor }, { interpolation })),
    }),
  };
  const optional = Object.fromEntries(Object.entries(lists).map(([key, item]) => [key, listOf(item)]));
  return record({}, { ...optional, scene: indexOf('scenes') });
}

/** The parser would keep such a node only in the last of its places. */
function checkParents({ nodes = [], scenes = [] }: GLTF.IGLTF): void {
  const places = new Map(scenes.flatMap((scene) => scene.nodes ?? []).map((root) => [root, 'as the root of a scene']));
  for (const [i, { children = [] }] of nodes.entries()) {
    for (const child of new Set(children)) {
      if (places.has(child)) {
        throw new InputError(
          `nodes[${child}] is listed ${places.get(child)} and under nodes[${i}], but glTF allows a node one place. Give each place a node of its own; they may share the mesh.`,
        );
      }
      places.set(child, `under nodes[${i}]`);
    }
  }
}

/** The glTF parser trusts a file: an index that names nothing is dropped without a word, and a short vector gives NaN. */
export function checkGltfStructure(json: GLTF.IGLTF): void {
  try {
    validate(schemaOf(json), json, () => '');
  } catch (error) {
    throw error instanceof InputError
      ? new InputError(`${error.message.split('\n')[0]} Export the file again.`)
      : error;
  }
  checkParents(json);
}

import { z } from 'zod';
import { OPERATIONS } from '../mesh/opacity.js';

// What the add-on says of a Blender scene. Lengths are Blender's; docs/bridge.md says what each field means.

const floats = z.instanceof(Float32Array);
const indices = z.instanceof(Int32Array);
const rgb = z.tuple([z.number(), z.number(), z.number()]);
const matrix = z.array(z.number()).length(12);
const wrap = z.enum(['repeat', 'clamp', 'mirror']);
const layers = z.array(z.strictObject({ name: z.string(), values: floats.optional() }));

export const openedSchema = z.strictObject({
  firstFrame: z.int(),
  lastFrame: z.int(),
  isAnimated: z.boolean(),
  fps: z.number().positive(),
  metresPerUnit: z.number().positive(),
  /** The world's colour, or null if it has no single one. */
  world: rgb.nullable(),
  files: z.array(z.string()),
  warnings: z.array(z.string()),
});

const geometrySchema = z.strictObject({
  topology: z.string(),
  positions: floats,
  edges: indices,
  loopVertices: indices,
  loopEdges: indices,
  polygonStarts: indices,
  materialOfPolygon: indices,
  triangles: indices,
  triangleLoops: indices,
  polygonOfTriangle: indices,
  normals: floats.optional(),
  uvs: floats.optional(),
  uvLayers: layers,
  colorLayers: layers,
  /** What opacity formulas read of the mesh, for each loop. */
  loopInputs: z.record(z.string(), floats),
  features: z.array(z.number()).optional(),
});

const instanceSchema = z.strictObject({
  key: z.string(),
  name: z.string(),
  matrix,
  materials: z.array(z.string().nullable()),
  digest: z.string(),
  /** What opacity formulas read of the instance. */
  objectInputs: z.record(z.string(), z.number()),
  /** The name under which Cycles draws it. */
  shows: z.string(),
  /** Whether geometry nodes put it together from parts, whose vertices may take over one another's numbers. */
  isAssembled: z.boolean(),
  /** Set where its place, outermost first, may be a mere position in its maker's list. The matrix is relative to the maker. */
  numbered: z.strictObject({ maker: z.string(), place: z.array(z.int()), matrix, hasIds: z.boolean() }).optional(),
});

const operands = z.array(z.int().min(0)).max(2);

/** An operation, what it reads, and the earlier steps that are its operands. */
const stepSchema = z.union([
  z.tuple([z.literal('constant'), z.number(), operands]),
  z.tuple([z.literal('input'), z.string(), operands]),
  z.tuple([z.literal('mask'), z.strictObject({ mask: z.string(), wrap, nearest: z.boolean() }), operands]),
  z.tuple([z.enum(OPERATIONS).exclude(['mask']), z.null(), operands]),
]);

export const exportedSchema = z.strictObject({
  /** One has its geometry unless that is known, or came with an earlier one. */
  meshes: z.array(z.union([instanceSchema.extend(geometrySchema.shape), instanceSchema])),
  /** Of the materials that are not solid. */
  opacities: z.array(z.strictObject({ material: z.string(), steps: z.array(stepSchema).min(1) })),
  /** Those that the formulas read, unless they are known. Rows run from the bottom. */
  masks: z.array(
    z.strictObject({
      name: z.string(),
      width: z.int().positive(),
      pixels: z.union([z.instanceof(Uint8Array), floats]),
    }),
  ),
  cameras: z.array(
    z.strictObject({ name: z.string(), matrix, spec: z.record(z.string(), z.unknown()), imported: z.unknown() }),
  ),
  lamps: z.array(
    z.strictObject({
      name: z.string(),
      type: z.enum(['sun', 'point', 'spot', 'area']),
      matrix,
      color: rgb,
      power: z.number(),
      shadows: z.boolean(),
      angle: z.number(),
      blend: z.number(),
    }),
  ),
  warnings: z.array(z.string()),
});

const mapSchema = z.strictObject({
  width: z.int().positive(),
  height: z.int().positive(),
  /** RGBA, rows from the top. Floats are linear. */
  pixels: z.union([z.instanceof(Uint8Array), floats]),
  encoding: z.enum(['srgb', 'linear']),
  wrap,
  nearest: z.boolean(),
  transform: z.array(z.number()).length(6),
});

export const materialSchema = z.strictObject({
  color: rgb,
  unlit: z.boolean(),
  emission: rgb,
  map: mapSchema.optional(),
  uvLayer: z.string().optional(),
  colorLayer: z.string().optional(),
  /** Set where alpha cuts holes: it multiplies the map's, if `alphaFromMap`. */
  alpha: z.number().optional(),
  alphaFromMap: z.boolean(),
  /** Whether it has nodes that the fields above do not stand for. */
  isSimplified: z.boolean(),
  displaces: z.boolean(),
});

export type Opened = z.output<typeof openedSchema>;
export type Exported = z.output<typeof exportedSchema>;
export type Geometry = z.output<typeof geometrySchema>;
export type Instance = z.output<typeof instanceSchema>;
export type Step = z.output<typeof stepSchema>;
export type BlendMaterial = z.output<typeof materialSchema>;

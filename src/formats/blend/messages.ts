import { z } from 'zod';

// What the add-on says of a Blender scene. Lengths are Blender's; docs/bridge.md says what each field means.

const floats = z.instanceof(Float32Array);
const indices = z.instanceof(Int32Array);
const rgb = z.tuple([z.number(), z.number(), z.number()]);
const matrix = z.array(z.number()).length(12);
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
  features: z.array(z.number()).optional(),
});

const instanceSchema = z.strictObject({
  key: z.string(),
  name: z.string(),
  matrix,
  materials: z.array(z.string().nullable()),
  digest: z.string(),
});

export const exportedSchema = z.strictObject({
  /** One has its geometry unless that is known, or came with an earlier one. */
  meshes: z.array(z.union([instanceSchema.extend(geometrySchema.shape), instanceSchema])),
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
  wrap: z.enum(['repeat', 'clamp', 'mirror']),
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
  isTranslucent: z.boolean(),
  displaces: z.boolean(),
});

export type Opened = z.output<typeof openedSchema>;
export type Exported = z.output<typeof exportedSchema>;
export type Geometry = z.output<typeof geometrySchema>;
export type Instance = z.output<typeof instanceSchema>;
export type BlendMaterial = z.output<typeof materialSchema>;

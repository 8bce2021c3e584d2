import { z } from 'zod';
import { exportedSchema, materialSchema, openedSchema } from '../formats/blend/messages.js';
import type { Finish } from '../formats/mesh/imported.js';
import type { Wrap } from '../image/texture.js';
import type { Quaternion } from '../math/rotation.js';
import type { Vec3 } from '../math/vector.js';

// blender-addon/truthcam/protocol.py checks the requests; docs/bridge.md says what each message means.

export const PROTOCOL_VERSION = 1;

/** Local to world. Cameras and lamps look along their +Z. */
export interface WirePose {
  position: Vec3;
  quaternion: Quaternion;
}

export interface WireMap {
  image: number;
  transform: number[];
  wrap: [Wrap, Wrap];
  nearest: boolean;
}

interface WirePaint {
  color: Vec3;
  map?: WireMap;
}

export interface WireMaterial {
  base: WirePaint;
  unlit: boolean;
  emission?: WirePaint;
  speckle?: { image: number; dot: number; ground: number };
  mask?: { alpha: number; cutoff: number; map?: WireMap };
  finish?: Finish<WireMap>;
}

export interface WireLamp {
  type: 'sun' | 'point' | 'spot';
  color: Vec3;
  intensity: number;
  shadows: boolean;
  pose: WirePose;
  angle?: number;
  blend?: number;
}

export interface WireView {
  width: number;
  height: number;
  /** fx, fy, cx, cy */
  intrinsics: number[];
  orthographic: boolean;
  pose: WirePose;
  clip: [number, number];
}

/** What the server may ask, by type. */
export interface Requests {
  reset: { background: Vec3; ambient: Vec3; lamps: WireLamp[]; bounces: number; opened?: { keepsWorld: boolean } };
  image: { image: number; width: number; height: number; pixels: Float32Array | Uint8Array };
  mesh: {
    object: number;
    name: string;
    positions: Float32Array;
    triangles: Int32Array;
    materials: WireMaterial[];
    materialOfTriangle?: Int32Array;
    uvs?: Float32Array;
    speckleUvs?: Float32Array;
    colors?: Float32Array;
  };
  shape: { object: number; positions?: Float32Array; normals?: Float32Array };
  pose: { poses: { object: number; pose: WirePose }[] };
  render: WireView & {
    depthOfField?: { aperture: number; focus: number };
    samples: number;
    seed: number;
    grey: boolean;
  };
  probe: WireView;
  open: { path: string; scene?: string; lastFrame?: number };
  seek: { frame: number };
  exportMeshes: { frame?: number; known?: string[] };
  exportMaterial: { name: string };
  startWorker: { port: number; token: string };
}

const nothing = z.strictObject({});
const floats = z.instanceof(Float32Array);

/** The value that answers each request. */
export const RESULTS = {
  reset: nothing,
  image: nothing,
  mesh: nothing,
  shape: nothing,
  pose: nothing,
  render: z.strictObject({ pixels: floats }),
  probe: z.strictObject({
    ids: z.instanceof(Int32Array),
    depths: floats,
    kinds: z.instanceof(Uint8Array),
    /** Those in `ids`. `object` is set for one that a `mesh` request made. */
    objects: z.array(z.strictObject({ id: z.int(), name: z.string(), object: z.int().nullable() })),
    /** The lamps that a camera can see. */
    lamps: z.array(z.string()),
    /** The objects that may hold a volume, or null if the file shows no sign of any. */
    volumes: z.array(z.string()).nullable(),
  }),
  open: openedSchema,
  seek: nothing,
  exportMeshes: exportedSchema,
  exportMaterial: materialSchema,
  startWorker: nothing,
} satisfies Record<keyof Requests, z.ZodType>;

export type Result<Type extends keyof Requests> = z.output<(typeof RESULTS)[Type]>;

export const helloSchema = z.object({ type: z.literal('hello'), protocol: z.int(), blender: z.string().max(40) });

/** What a client may send once it is welcomed. */
export const answerSchema = z.discriminatedUnion('type', [
  z.strictObject({ type: z.literal('result'), id: z.int(), value: z.unknown() }),
  z.strictObject({ type: z.literal('progress'), id: z.int(), fraction: z.number().min(0).max(1).nullable() }),
  z.strictObject({ type: z.literal('error'), id: z.int(), message: z.string() }),
  z.strictObject({ type: z.literal('call'), id: z.int(), name: z.string(), arguments: z.unknown() }),
  z.strictObject({ type: z.literal('abort'), id: z.int() }),
]);

export type CallMessage = Extract<z.output<typeof answerSchema>, { type: 'call' | 'abort' }>;

/** What the server says of a call. The last word has `value` or `error`. */
export type CallReply = { type: 'reply'; id: number } & (
  | { fraction: number; label: string }
  | { warning: string }
  | { value: object }
  | { error: string }
);

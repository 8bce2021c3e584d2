import type { PassName } from '../scene/schema.js';
import type { Stage } from '../scene/stage.js';

export type Precision = 'float32' | 'float64';
export type LayerData = Float32Array | Float64Array | Int32Array | Uint8Array;

/** One array of truth. */
export interface Layer {
  /** Its folder within a camera's. */
  name: string;
  components: number;
  type: 'float' | 'index' | 'mask';
}

/** Layers that are found together, from one set of rays. */
export type LayerGroup = { layers: Layer[] } & (
  | { kind: 'surface' | 'flow' | 'track' }
  | { kind: 'match'; other: number }
  | { kind: 'disparity'; other: number; axis: number; sign: number }
  | { kind: 'points'; object: number; areFeatures: boolean; count: number }
);

const float = (name: string, components: number): Layer => ({ name, components, type: 'float' });
const index = (name: string): Layer => ({ name, components: 1, type: 'index' });
const mask = (name: string): Layer => ({ name, components: 1, type: 'mask' });
const withVisibility = (name: string, suffix = ''): Layer[] => [
  float(`${name}${suffix}`, 2),
  mask(`${name}-visible${suffix}`),
];

/** The groups that a camera needs for the passes asked for. Flow has none in the last frame; targets always have features. */
export function layerGroups(
  stage: Stage,
  camera: number,
  passes: readonly PassName[],
  isLastFrame: boolean,
): LayerGroup[] {
  const asked = (layers: Layer[]): Layer[] =>
    layers.filter(({ name }) => passes.includes(name.replace('-visible', '') as PassName));
  const hasSolids =
    passes.includes('natural') && stage.bodies.some(({ elements }) => elements?.dimensionOfFace.includes(3));
  const surface = [
    ...[float('depth', 1), float('range', 1), index('object'), index('triangle'), float('barycentric', 2)],
    ...[
      float('position', 3),
      float('normal', 3),
      float('uv', 2),
      index('element'),
      float('natural', hasSolids ? 3 : 2),
    ],
  ];
  const groups: LayerGroup[] = [
    { kind: 'surface', layers: asked(surface) },
    { kind: 'flow', layers: isLastFrame ? [] : asked(withVisibility('flow')) },
    { kind: 'track', layers: asked([...withVisibility('track'), float('displacement', 3), float('strain', 3)]) },
  ];
  for (const [other, { name }] of passes.includes('match') ? stage.cameras.entries() : []) {
    if (other !== camera) groups.push({ kind: 'match', other, layers: withVisibility(`match-${name}`) });
  }
  const { pair } = stage;
  if (pair && (camera === pair.first || camera === pair.second)) {
    const [other, sign] = camera === pair.first ? [pair.second, -1] : [pair.first, 1];
    groups.push({
      kind: 'disparity',
      other,
      axis: pair.axis,
      sign,
      layers: asked([float('disparity', 1), mask('disparity-visible')]),
    });
  }
  for (const [object, { name, nodeCount, features }] of stage.bodies.entries()) {
    for (const [pass, count] of [
      ['nodes', nodeCount],
      ['features', (features?.length ?? 0) / 3],
    ] as const) {
      if ((pass === 'features' || passes.includes(pass)) && count > 0) {
        groups.push({
          kind: 'points',
          object,
          areFeatures: pass === 'features',
          count,
          layers: withVisibility(pass, `/${name}`),
        });
      }
    }
  }
  return groups.filter(({ layers }) => layers.length > 0);
}

/** A layer's array for `count` pixels or nodes, on the memory that `allocate` gives. */
export function createLayer(
  { components, type }: Layer,
  count: number,
  precision: Precision,
  allocate: (bytes: number) => ArrayBufferLike,
): LayerData {
  const Type = { mask: Uint8Array, index: Int32Array, float: precision === 'float64' ? Float64Array : Float32Array }[
    type
  ];
  const length = components * count;
  return new Type(allocate(length * Type.BYTES_PER_ELEMENT) as ArrayBuffer, 0, length);
}

/** What a layer holds where no surface is seen. */
export const missOf = ({ type }: Layer): number => ({ mask: 0, index: -1, float: Number.NaN })[type];

import { srgbFromLinear } from '../../image/color.js';
import type { StoredImage } from '../../image/image.js';
import type { CornerAttribute, TriangleMesh } from '../../mesh/triangle-mesh.js';
import type { ImportedMaterial } from '../mesh/imported.js';
import type { BlendMaterial, Geometry } from './messages.js';

/** What Blender shows for an empty material slot. */
export const PLAIN_MATERIAL: ImportedMaterial = { color: [0.8, 0.8, 0.8], unlit: false };

function imageOf({ width, height, pixels }: NonNullable<BlendMaterial['map']>, withAlpha: boolean): StoredImage {
  const channels = withAlpha ? 4 : 3;
  const isBytes = pixels instanceof Uint8Array;
  const data = new (isBytes ? Uint8Array : Uint16Array)(width * height * channels);
  for (let from = 0, to = 0; to < data.length; from++) {
    if (from % 4 >= channels) continue;
    const value = pixels[from];
    data[to++] = isBytes
      ? value
      : Math.round(65535 * Math.min(Math.max(from % 4 < 3 ? srgbFromLinear(value) : value, 0), 1));
  }
  return { width, height, channels, data };
}

/** What the built-in renderer and glTF show of a material. */
export function convertMaterial({ color, unlit, emission, map, alpha, alphaFromMap }: BlendMaterial): ImportedMaterial {
  return {
    color,
    unlit,
    emission: emission.some(Boolean) ? { color: emission } : undefined,
    mask: alpha === undefined ? undefined : { alpha, cutoff: 0.5 },
    texture: map && {
      image: { load: async () => imageOf(map, alphaFromMap) },
      encoding: map.pixels instanceof Uint8Array ? map.encoding : 'srgb',
      wrapS: map.wrap,
      wrapT: map.wrap,
      nearest: map.nearest,
      transform: map.transform,
    },
  };
}

/** Each triangle reads the layer of its material, by loop; one whose material has none reads `filler`. */
function pickLayers(
  layerOfMaterial: (Float32Array | undefined)[],
  filler: number[],
  loops: Int32Array,
  materialOfTriangle: Int32Array,
): CornerAttribute | undefined {
  const layers = [...new Set(layerOfMaterial)].filter((layer) => layer !== undefined);
  if (layers.length === 0) return undefined;
  if (layerOfMaterial.every((layer) => layer === layers[0]))
    return { values: new Float64Array(layers[0]), indices: loops };
  const loopCount = layers[0].length / filler.length;
  const values = new Float64Array(layers.length * layers[0].length + filler.length);
  for (const [i, layer] of layers.entries()) values.set(layer, i * layer.length);
  values.set(filler, values.length - filler.length);
  const places = layerOfMaterial.map((layer) => (layer ? layers.indexOf(layer) : -1));
  const indices = loops.map((loop, corner) => {
    const place = places[materialOfTriangle[Math.floor(corner / 3)]];
    return place < 0 ? layers.length * loopCount : place * loopCount + loop;
  });
  return { values, indices };
}

/** An exported mesh with the layers that its materials read. `slots` has at least one entry. */
export function convertGeometry(
  geometry: Geometry,
  slots: (BlendMaterial | undefined)[],
): { mesh: TriangleMesh; materialOfTriangle: Int32Array } {
  const { triangles, triangleLoops, normals, uvs, uvLayers, colorLayers, materialOfPolygon } = geometry;
  const materialOfTriangle = geometry.polygonOfTriangle.map((polygon) =>
    Math.min(Math.max(materialOfPolygon[polygon], 0), slots.length - 1),
  );
  const uvOf = (slot?: BlendMaterial) => uvLayers.find(({ name }) => name === slot?.uvLayer)?.values ?? uvs;
  // An empty name stands for the layer that renders, which comes first.
  const colorOf = (slot?: BlendMaterial) =>
    colorLayers.find(({ name }) => slot?.colorLayer === '' || name === slot?.colorLayer)?.values;
  const colors = pickLayers(slots.map(colorOf), [1, 1, 1, 1], triangleLoops, materialOfTriangle);
  // No material that we read takes its alpha from a colour attribute.
  for (let i = 3; colors && i < colors.values.length; i += 4) colors.values[i] = 1;
  return {
    materialOfTriangle,
    mesh: {
      positions: new Float64Array(geometry.positions),
      triangles,
      normals: normals && { values: new Float64Array(normals), indices: triangleLoops },
      uvs: pickLayers(slots.map(uvOf), [Number.NaN, Number.NaN], triangleLoops, materialOfTriangle),
      colors,
    },
  };
}

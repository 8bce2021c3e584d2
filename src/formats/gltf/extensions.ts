import type { GLTF } from '@gltf-transform/core';
import { InputError, type Warn } from '../../support/errors.js';
import { Unread } from '../../support/unread.js';

/** The parser is given only these, so that a fault in any other cannot stop it. */
export const READ_EXTENSIONS = [
  ...['KHR_draco_mesh_compression', 'EXT_meshopt_compression', 'KHR_meshopt_compression', 'KHR_mesh_quantization'],
  ...['EXT_mesh_gpu_instancing', 'KHR_node_visibility', 'KHR_lights_punctual'],
  ...['KHR_texture_transform', 'EXT_texture_webp', 'EXT_texture_avif'],
  ...['unlit', 'emissive_strength', 'specular', 'transmission', 'pbrSpecularGlossiness'].map(
    (name) => `KHR_materials_${name}`,
  ),
];

/** Metadata, and what only glass shows, which has a warning of its own. */
const WITHOUT_EFFECT =
  /^(KHR_xmp(_json_ld)?|EXT_(mesh_features|instance_features|structural_metadata)|KHR_materials_(variants|volume|dispersion))$/;

/** Optional stand-ins for what is read, and what is not seen. Animation pointers have a warning of their own. */
const HARMLESS_IF_OPTIONAL =
  /^(KHR_texture_basisu|MSFT_(lod|texture_dds|packing_.*)|KHR_animation_pointer|.*_(audio|physics|collision|collider|implicit_shapes|manifold|outline|selectability|hoverability|metadata).*)$/;

/** Layers on a material, each with the factor without which it does nothing. */
const LAYERS: Record<string, string> = {
  KHR_materials_clearcoat: 'clearcoatFactor',
  KHR_materials_sheen: 'sheenColorFactor',
  KHR_materials_iridescence: 'iridescenceFactor',
  KHR_materials_anisotropy: 'anisotropyStrength',
  KHR_materials_diffuse_transmission: 'diffuseTransmissionFactor',
};

const CORE_KEYS =
  /^(asset|scenes?|nodes|meshes|materials|textures|images|samplers|accessors|bufferViews|buffers|cameras|skins|animations|extensions(Used|Required)?|extras)$/;

type Content = Record<string, unknown>;

/** Every use of an extension within a part of the file. */
export function listExtensions(part: unknown): [name: string, content: Content][] {
  const found: [string, Content][] = [];
  for (const pending = [part]; pending.length > 0; ) {
    const value = pending.pop();
    if (typeof value !== 'object' || value === null) continue;
    for (const [key, inner] of Object.entries(value)) {
      if (key === 'extras') continue;
      if (key === 'extensions' && typeof inner === 'object')
        for (const [name, content] of Object.entries(inner ?? {})) found.push([name, Object(content)]);
      pending.push(inner);
    }
  }
  return found.reverse();
}

/** Refuses a file that cannot be shown without an extension that is not read. A material can do without its layers. */
export function checkRequiredExtensions({ extensionsRequired: required }: GLTF.IGLTF): void {
  const isShown = (name: string): boolean =>
    READ_EXTENSIONS.includes(name) ||
    WITHOUT_EFFECT.test(name) ||
    Object.hasOwn(LAYERS, name) ||
    name === 'KHR_materials_ior';
  const unknown = Array.isArray(required) && required.find((name) => typeof name === 'string' && !isShown(name));
  if (unknown)
    throw new InputError(
      `it requires the extension ${unknown.slice(0, 80)}, which is not supported. Export it without.`,
    );
}

/** The names for those parts of an extension that do something, and are not read. */
function unreadOf([name, content]: [string, Content]): string[] {
  const numbers = (key: string, usual: number): number[] => [content[key] ?? usual].flat().map(Number);
  const parts = (...keys: (string | false)[]): string[] => keys.filter(Boolean).map((key) => `${name}.${key}`);
  const maps = (...keys: string[]): string[] => keys.filter((key) => content[key]);
  if (Object.hasOwn(LAYERS, name)) return numbers(LAYERS[name], 0).some(Boolean) ? [name] : [];
  // Blender's default of 1.45 reflects nearly the 4 % that are shown.
  if (name === 'KHR_materials_ior') return Math.abs(numbers('ior', 1.5)[0] - 1.5) > 0.06 ? [name] : [];
  if (name === 'KHR_materials_specular') {
    const isTinted = numbers('specularColorFactor', 1).some((value) => Math.abs(value - 1) > 0.06);
    return parts(isTinted && 'specularColorFactor', ...maps('specularTexture', 'specularColorTexture'));
  }
  if (name === 'KHR_materials_pbrSpecularGlossiness')
    return parts(numbers('specularFactor', 1).some((value) => value > 0.1) && 'specularFactor');
  if (name === 'EXT_mesh_gpu_instancing')
    return parts(...Object.keys(Object(content.attributes)).filter((key) => /color/i.test(key)));
  return READ_EXTENSIONS.includes(name) || WITHOUT_EFFECT.test(name) ? [] : [name];
}

function report(part: unknown, warn: Warn, consequence: string): void {
  new Unread(['extension', 'extensions'], HARMLESS_IF_OPTIONAL)
    .meet(listExtensions(part).flatMap(unreadOf))
    .report(warn, consequence);
}

/** Reports what the file's shapes, poses, lights and cameras hold that is not read. */
export function reportUnreadScene(json: GLTF.IGLTF, warn: Warn): void {
  const consequence = 'A program that knows more of glTF may place, hide or light things otherwise.';
  const { materials: _materials, textures: _textures, images: _images, samplers: _samplers, ...rest } = json;
  report(rest, warn, consequence);
  new Unread(['key', 'keys'], CORE_KEYS).meet(Object.keys(json)).report(warn, consequence);
  const scenes = json.scene === undefined ? (json.scenes ?? []) : [];
  new Unread(['scene', 'scenes'])
    .meet(scenes.flatMap(({ name, nodes }, i) => (i > 0 && nodes?.length ? [name ? `"${name}"` : String(i)] : [])))
    .report(warn, 'The file names no default, so its first scene is used. Set "scene" in it for another.');
}

/** The same for its materials. */
export function reportUnreadMaterials({ materials, textures = [], images, samplers }: GLTF.IGLTF, warn: Warn): void {
  report([materials, textures, images, samplers], warn, 'Its materials are shown without.');
  const forms = textures.flatMap(({ source, extensions = {} }) =>
    source === undefined ? Object.keys(extensions) : [],
  );
  new Unread(['texture format', 'texture formats'], { test: (name) => READ_EXTENSIONS.includes(name) })
    .meet(forms)
    .report(warn, 'Textures that have no other form are left out. Export them as PNG or JPEG.');
}

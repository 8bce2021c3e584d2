import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import type { Vec3 } from '../../math/vector.js';
import { InputError } from '../../support/errors.js';
import { resolveFrom } from '../../support/read-file.js';
import { quoted } from '../../support/suggest.js';
import { readText } from '../../support/text.js';
import { parseNumber } from '../csv.js';
import { type ImportedMaterial, type ImportedTexture, imageAt, plainTexture } from './imported.js';
import { forEachLine, parseWord } from './text-lines.js';

/** Highlights and ambient colour, which every exporter writes and a diffuse surface lacks, and hints for filtering. */
export const HARMLESS_MTL =
  /^(ka|ks|ns|ni|pr|pcr|illum|sharpness|map_ka|map_aat|\w+ -(blendu|blendv|bm|texres|boost))$/i;

/** Values with which a statement or an option does nothing. Some write a filter of 1 for an opaque surface. */
const NEUTRAL = /^(?!illum )\S+( 0)*$|^tf( 1)+$|^-mm 0 1$|^-cc off$|^-imfchan [ml]$|^-colorspace srgb$/;

export interface MtlMaterial {
  material: ImportedMaterial;
  /** The statements and options that were not used. */
  unread: string[];
  warnings: string[];
}

const isNeutral = (words: string[]): boolean =>
  NEUTRAL.test(words.map((word) => parseNumber(word) ?? word.toLowerCase()).join(' '));

/** `map_Kd [-option value…]… file name` */
function readTextureLine(words: string[], folder: string, unread: string[]): ImportedTexture {
  const options = new Map<string, string[]>();
  let at = 1;
  while (at < words.length - 1 && words[at].startsWith('-')) {
    const values = [words[at + 1]];
    options.set(words[at].toLowerCase(), values);
    for (at += 2; at < words.length - 1 && parseNumber(words[at]) !== undefined; at++) values.push(words[at]);
  }
  const take = (option: string): string[] | undefined => {
    const values = options.get(option);
    options.delete(option);
    return values;
  };
  const written = words.slice(at).join(' ').replace(/^"|"$/g, '');
  let path = resolveFrom(folder, written);
  // Exporters write the absolute path of the machine they ran on, and people then ship the image beside the file.
  const beside = resolveFrom(folder, written.split(/[\\/]/).at(-1) as string);
  if (!existsSync(path) && existsSync(beside)) path = beside;
  const [scaleS = 1, scaleT = 1] = take('-s')?.map(parseWord) ?? [];
  const [offsetS = 0, offsetT = 0] = take('-o')?.map(parseWord) ?? [];
  const wrap = take('-clamp')?.[0].toLowerCase() === 'on' ? 'clamp' : 'repeat';
  for (const [option, values] of options) if (!isNeutral([option, ...values])) unread.push(`${words[0]} ${option}`);
  const transform = [scaleS, 0, offsetS, 0, scaleT, 1 - scaleT - offsetT];
  return { ...plainTexture(imageAt(path)), wrapS: wrap, wrapT: wrap, transform };
}

function colorOf(words: string[]): Vec3 {
  if (/^(spectral|xyz)$/i.test(words[1] ?? ''))
    throw new InputError(`a colour given as "${words[1]}" is not read. Give red, green and blue.`);
  return [1, 2, 3].map((i) => parseWord(words[words.length > 3 ? i : 1])) as Vec3;
}

/** One material's statements, which may come in any order. */
class Statements {
  private readonly colors: { kd?: Vec3; ke?: Vec3 } = {};
  private readonly opacities: { d?: number; tr?: number } = {};
  private readonly maps: { map_kd?: ImportedTexture; map_ke?: ImportedTexture; map_d?: ImportedTexture } = {};
  private readonly unread: string[] = [];

  add(words: string[], folder: string): void {
    const keyword = words[0].toLowerCase();
    const last = parseNumber(words[words.length - 1]);
    // Some exporters write the keyword alone for a material without a texture.
    if (keyword.startsWith('#') || (words.length === 1 && keyword.startsWith('map_'))) return;
    if (keyword === 'kd' || keyword === 'ke') this.colors[keyword] = colorOf(words);
    else if (keyword === 'map_kd' || keyword === 'map_ke' || keyword === 'map_d')
      this.maps[keyword] = readTextureLine(words, folder, this.unread);
    else if (keyword === 'd' && last !== undefined) this.opacities.d = last;
    // MeshLab and OpenMVS wrote "Tr 1" for an opaque surface, and nobody means one that cannot be seen.
    else if (keyword === 'tr' && last !== undefined) this.opacities.tr = 1 - last || 1;
    else if (keyword === 'illum' && last === 0) this.unread.push('illum 0 (unlit)');
    else if (!isNeutral(words)) this.unread.push(words[0]);
  }

  /** A texture replaces its colour, as in Blender. */
  finish(name: string): MtlMaterial {
    const { colors, maps, opacities, unread } = this;
    const warnings: string[] = [];
    const [glow, holes] = (['map_ke', 'map_d'] as const).map((key) => {
      const path = maps[key]?.image.path;
      if (!path || existsSync(path)) return maps[key];
      warnings.push(`material ${quoted(name)}: ${path} is missing, so its ${key.replace('k', 'K')} is left out.`);
      return undefined;
    });
    const texture = maps.map_kd;
    const material: ImportedMaterial = { color: texture ? [1, 1, 1] : (colors.kd ?? [0.8, 0.8, 0.8]), unlit: false };
    if (texture) material.texture = texture;
    if (glow) material.emission = { color: [1, 1, 1], texture: glow };
    else if (colors.ke?.some(Boolean)) material.emission = { color: colors.ke };
    // Where the colour's own image is named again, its alpha is meant, and never its grey.
    if (holes)
      material.mask = { alpha: 1, cutoff: 0.5, texture: holes.image.path === texture?.image.path ? undefined : holes };
    const opacity = opacities.d ?? opacities.tr ?? 1;
    if (opacity < 1 && !holes) {
      warnings.push(
        `material ${quoted(name)} is translucent (opacity ${Number(opacity.toFixed(3))}). Truth needs one surface for each ray, so it is solid.`,
      );
    }
    return { material, unread, warnings };
  }
}

/** The materials of an OBJ's library, by name. */
export function readMtl(path: string): Map<string, MtlMaterial> {
  const materials = new Map<string, Statements>();
  let current: Statements | undefined;
  forEachLine(readText(path), path, (words) => {
    if (words[0].toLowerCase() !== 'newmtl') return current?.add(words, dirname(path));
    current = new Statements();
    materials.set(words.slice(1).join(' '), current);
  });
  return new Map([...materials].map(([name, statements]) => [name, statements.finish(name)]));
}

import { existsSync } from 'node:fs';
import { dirname } from 'node:path';
import { readImage } from '../../image/image-file.js';
import type { Vec3 } from '../../math/vector.js';
import { resolveFrom } from '../../support/read-file.js';
import { readText } from '../../support/text.js';
import { parseNumber } from '../csv.js';
import { type ImportedMaterial, type ImportedTexture, plainTexture } from './imported.js';
import { forEachLine, parseWord } from './text-lines.js';

/** `map_Kd [-option value…]… file name` */
function readTextureLine(words: string[], folder: string): ImportedTexture {
  const options = new Map<string, string[]>();
  let at = 1;
  while (at < words.length - 1 && words[at].startsWith('-')) {
    const values = [words[at + 1]];
    options.set(words[at].toLowerCase(), values);
    for (at += 2; at < words.length - 1 && parseNumber(words[at]) !== undefined; at++) values.push(words[at]);
  }
  const written = words.slice(at).join(' ').replace(/^"|"$/g, '');
  let path = resolveFrom(folder, written);
  // Exporters write the absolute path of the machine they ran on, and people then ship the image beside the file.
  const beside = resolveFrom(folder, written.split(/[\\/]/).at(-1) as string);
  if (!existsSync(path) && existsSync(beside)) path = beside;
  const [scaleS = 1, scaleT = 1] = options.get('-s')?.map(parseWord) ?? [];
  const [offsetS = 0, offsetT = 0] = options.get('-o')?.map(parseWord) ?? [];
  const wrap = options.get('-clamp')?.[0].toLowerCase() === 'on' ? 'clamp' : 'repeat';
  const transform = [scaleS, 0, offsetS, 0, scaleT, 1 - scaleT - offsetT];
  return { ...plainTexture({ path, load: () => readImage(path) }), wrapS: wrap, wrapT: wrap, transform };
}

/** The diffuse colours and textures of an OBJ's material library. A texture replaces the colour, as in Blender. */
export function readMtl(path: string): Map<string, ImportedMaterial> {
  const materials = new Map<string, ImportedMaterial>();
  let material: ImportedMaterial | undefined;
  const colorOf = (words: string[]): Vec3 => [1, 2, 3].map((i) => parseWord(words[words.length > 3 ? i : 1])) as Vec3;
  forEachLine(readText(path), path, (words) => {
    const keyword = words[0].toLowerCase();
    if (keyword === 'newmtl') {
      material = { color: [0.8, 0.8, 0.8], unlit: false };
      materials.set(words.slice(1).join(' '), material);
    }
    if (!material) return;
    if (keyword === 'kd' && !material.texture) material.color = colorOf(words);
    if (keyword === 'ke' && colorOf(words).some(Boolean)) material.emission = { color: colorOf(words) };
    // Some exporters write the keyword alone for a material without a texture.
    if (keyword === 'map_kd' && words.length > 1)
      Object.assign(material, { color: [1, 1, 1], texture: readTextureLine(words, dirname(path)) });
  });
  return materials;
}

import type { Warn } from '../support/errors.js';
import type { FileCache } from '../support/file-cache.js';
import { resolveFrom } from '../support/read-file.js';
import type { TextureCache } from './load-material.js';

/** What every part of a scene is loaded with. */
export interface LoadContext {
  /** Paths in the scene are relative to this. */
  folder: string;
  units: 'm' | 'mm';
  seed: number;
  fps: number;
  /** Collects every file that the scene depends on. */
  files: Set<string>;
  textures: TextureCache;
  /** Outlives the scene, where many are loaded in a row. */
  cache: FileCache;
  warn: Warn;
  signal?: AbortSignal;
}

export const resolveInput = (context: LoadContext, written: string): string => resolveFrom(context.folder, written);

export function addFiles(context: LoadContext, files: readonly string[]): void {
  for (const file of files) context.files.add(file);
}

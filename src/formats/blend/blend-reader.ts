import type { BlendMaterial, Exported, Opened } from './messages.js';

/** A Blender that answers questions about a .blend file. */
export interface BlendReader {
  /** `lastFrame` is the last that will be asked for, if not the scene's own. */
  open(path: string, scene: string | undefined, lastFrame?: number): Promise<Opened>;
  exportMeshes(frame: number, known: string[]): Promise<Exported>;
  exportMaterial(name: string): Promise<BlendMaterial>;
  close(): Promise<void>;
}

/** A Blender program as in TRUTHCAM_BLENDER, or a reader that is running already and is left so. */
export type BlendSource = string | BlendReader | undefined;

type Launcher = (program: string | undefined, signal: AbortSignal | undefined) => Promise<BlendReader>;

let launcher: Launcher | undefined;

/** The bridge is built on scenes, so loading one cannot import it. It hands itself in here instead. */
export function setBlendLauncher(launch: Launcher): void {
  launcher = launch;
}

export async function withBlendReader<T>(
  source: BlendSource,
  signal: AbortSignal | undefined,
  use: (reader: BlendReader) => Promise<T>,
): Promise<T> {
  if (typeof source === 'object') return use(source);
  if (!launcher) throw new Error('A .blend file can be read only once blender/provide-blend.js has been imported.');
  const reader = await launcher(source, signal);
  try {
    return await use(reader);
  } finally {
    await reader.close();
  }
}

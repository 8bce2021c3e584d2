import { spawn } from 'node:child_process';
import { existsSync, mkdtempSync, realpathSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, dirname, join } from 'node:path';
import { setTimeout as delay } from 'node:timers/promises';
import { endProcessTree } from '../support/end-process.js';
import { packagePath } from '../support/package-files.js';
import { startBridgeServer } from './bridge-server.js';
import { type Connection, silenceAllowed, stalled } from './connection.js';
import { BlenderError, ConnectionLost } from './errors.js';
import { BLENDER_INSTALL_HINT, type BlenderProgram, findBlender } from './find-blender.js';

/** A Blender at the other end of the bridge. */
export interface Blender {
  readonly version: string;
  /** @internal Its type would make the published declarations need those of `ws`. */
  request: Connection['request'];
  close(): Promise<void>;
}

const KNOWN_CAUSES: [RegExp, string][] = [
  [/No module named 'numpy'/, 'This Blender lacks numpy. On Debian or Ubuntu: apt-get install python3-numpy'],
  [/No module named 'bpy'/, `This Python has no bpy. ${BLENDER_INSTALL_HINT}`],
  [
    /cannot open shared object file/,
    'A system library is missing. On Debian or Ubuntu: apt-get install libegl1 libgl1 libsm6 libxfixes3 libxi6 libxkbcommon0 libxrender1 libxxf86vm1',
  ],
];

function commandOf({ path, kind }: BlenderProgram): string[] {
  const script = packagePath('blender-addon', 'truthcam', 'headless.py');
  // Isolated, since the script's folder on the module path would shadow standard modules.
  // Its output is read as UTF-8, which is not the default on Windows.
  if (kind === 'python') return [path, '-I', '-X', 'utf8', script];
  return [
    path,
    '--background',
    '--factory-startup',
    '--disable-autoexec',
    '-noaudio',
    '--python-exit-code',
    '1',
    '--python',
    script,
  ];
}

/** A distribution's Blender takes its standard library from the first python3 on PATH, which may be pyenv's or conda's. */
function pathFor({ path, kind }: BlenderProgram): NodeJS.ProcessEnv {
  const folder = dirname(realpathSync(path));
  return kind === 'blender' && existsSync(join(folder, 'python3'))
    ? { PATH: `${folder}${delimiter}${process.env.PATH ?? ''}` }
    : {};
}

function removeScratch(folder: string): void {
  try {
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  } catch {
    // Windows keeps a file while a virus scanner reads it. That must not fail a finished render.
  }
}

/** Starts a headless Blender with the add-on, and waits for it to connect. `program` is as TRUTHCAM_BLENDER. */
export async function launchBlender(options: { program?: string; signal?: AbortSignal } = {}): Promise<Blender> {
  const { signal } = options;
  signal?.throwIfAborted();
  const program = findBlender(options.program);
  if (!program)
    throw new BlenderError(
      `Blender was not found. ${BLENDER_INSTALL_HINT} The built-in renderer (--renderer builtin) needs none.`,
    );
  let accept: (connection: Connection) => void = () => undefined;
  const connected = new Promise<Connection>((resolve) => {
    accept = resolve;
  });
  const server = await startBridgeServer((connection) => accept(connection));
  const scratch = mkdtempSync(join(tmpdir(), 'truthcam-blender-'));
  const [command, ...args] = commandOf(program);
  const bridge = { TRUTHCAM_BRIDGE_PORT: String(server.port), TRUTHCAM_BRIDGE_TOKEN: server.token };
  const child = spawn(command, args, {
    // Another colour configuration would change what linear RGB means.
    env: {
      ...process.env,
      OCIO: undefined,
      BLENDER_OCIO: undefined,
      ...pathFor(program),
      ...bridge,
      TMPDIR: scratch,
      TEMP: scratch,
      TMP: scratch,
    },
    stdio: ['ignore', 'pipe', 'pipe'],
    // In a group of its own it does not get the terminal's Ctrl-C, on which it would hand back a half-rendered frame.
    detached: process.platform !== 'win32',
    windowsHide: true,
  });
  let output = '';
  let onPrintedProgress: ((fraction: number) => void) | undefined;
  for (const stream of [child.stdout, child.stderr]) {
    stream.setEncoding('utf8').on('data', (text: string) => {
      output = (output + text).slice(-4000);
      // Blender 3 tells its handlers no sample count, but prints it.
      const [, done, total] = text.match(/Sample (\d+)\/([1-9]\d*)\s*$/) ?? [];
      if (total) onPrintedProgress?.(Number(done) / Number(total));
    });
  }
  const exited = new Promise<string>((resolve) => {
    child.on('error', (error) => resolve(`could not be started (${error.message})`));
    child.on('exit', (code, signalName) =>
      resolve(signalName ? `was killed by ${signalName}` : `ended with exit code ${code}`),
    );
  });
  const died = async (): Promise<BlenderError> => {
    const how = await Promise.race([exited, delay(2000, 'closed the connection', { ref: false })]);
    // Its last words may still be in the pipe.
    await delay(50);
    const lastLines = output
      .split(/\r?\n/)
      .filter((line) => line.trim() && !/^Fra:|\| (Mem|Fra|Remaining):/.test(line))
      .slice(-3);
    const cause = KNOWN_CAUSES.find(([pattern]) => pattern.test(output))?.[1];
    return new BlenderError(
      [`Blender (${program.path}) ${how}.`, ...lastLines.map((line) => `  ${line.slice(0, 300)}`), cause ?? []]
        .flat()
        .join('\n'),
    );
  };
  const cleanUp = (): void => {
    endProcessTree(child);
    removeScratch(scratch);
  };
  process.on('exit', cleanUp);
  const close = async (): Promise<void> => {
    if (!process.listeners('exit').includes(cleanUp)) return;
    process.off('exit', cleanUp);
    endProcessTree(child);
    await exited;
    removeScratch(scratch);
    await server.close();
  };

  const waiting = new AbortController();
  const abort = (): void => waiting.abort();
  signal?.addEventListener('abort', abort);
  const seconds = silenceAllowed();
  const outcome = await Promise.race([
    connected,
    exited,
    delay(1000 * seconds, undefined, waiting).catch(() => undefined),
  ]);
  signal?.removeEventListener('abort', abort);
  waiting.abort();
  if (typeof outcome !== 'object' || signal?.aborted) {
    const failure = signal?.aborted ? signal.reason : outcome ? await died() : stalled(seconds);
    await close();
    throw failure;
  }
  accept = (other) => other.close();
  return {
    version: outcome.blenderVersion,
    async request(type, body, requestOptions) {
      if (outcome.blenderVersion.startsWith('3.')) onPrintedProgress = requestOptions?.onProgress;
      try {
        return await outcome.request(type, body, requestOptions);
      } catch (error) {
        throw error instanceof ConnectionLost ? await died() : error;
      } finally {
        onPrintedProgress = undefined;
      }
    },
    close,
  };
}

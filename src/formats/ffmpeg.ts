import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process';
import type { Socket } from 'node:net';
import { resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { endProcessTree } from '../support/end-process.js';
import { RunError } from '../support/errors.js';
import { findProgram } from '../support/programs.js';

/** Where package managers put it, for programs that start with a bare PATH. */
const USUAL_PLACES = ['ffmpeg', '/opt/homebrew/bin/ffmpeg', '/usr/local/bin/ffmpeg', 'C:/ffmpeg/bin/ffmpeg'];

export const FFMPEG_INSTALL_HINT =
  'Install it (apt-get install ffmpeg, brew install ffmpeg or winget install ffmpeg), or name it in TRUTHCAM_FFMPEG.';

/** The path of the program that `TRUTHCAM_FFMPEG` names or, where that is unset, of the system's ffmpeg. */
export function findFfmpeg(): string | undefined {
  const named = process.env.TRUTHCAM_FFMPEG;
  return (named ? [named] : USUAL_PLACES).map(findProgram).find(Boolean);
}

export function requireFfmpeg(): string {
  const program = findFfmpeg();
  if (program) return program;
  const named = process.env.TRUTHCAM_FFMPEG;
  const fault = named ? `TRUTHCAM_FFMPEG names "${named}", which is no program` : 'it was not found';
  throw new RunError(`Videos need ffmpeg, and ${fault}. ${FFMPEG_INSTALL_HINT} PNG sequences work without it.`);
}

/** A file as ffmpeg must be told of it, so that no name is read as an option or a protocol. */
export const fileArgument = (path: string): string => `file:${resolve(path)}`;

/** The arguments that open a file. A playlist inside it cannot reach the network. */
export const inputArguments = (path: string): string[] => ['-protocol_whitelist', 'file', '-i', fileArgument(path)];

export interface FfmpegRun {
  child: ChildProcessWithoutNullStreams;
  /** Whether it succeeded, once it has ended and its log is read. Never rejects. */
  succeeded: Promise<boolean>;
  /** The first errors in its log. */
  errors: string[];
  /** Ends it, and waits until it has let go of its files. */
  stop(): Promise<void>;
}

/** Starts ffmpeg without a shell. `onLog` receives each line of its log. With `output`, it has no `stdout`. */
export function startFfmpeg(args: readonly string[], onLog?: (line: string) => void, output?: Socket): FfmpegRun {
  const common = ['-nostdin', '-hide_banner', '-nostats', '-loglevel', 'repeat+level+info'];
  const env = { ...process.env, AV_LOG_FORCE_NOCOLOR: '1' };
  // In a process group of its own it misses Ctrl-C, which would make it finish a short file as if all were well.
  const detached = process.platform !== 'win32';
  const child = spawn(requireFfmpeg(), [...common, ...args], {
    env,
    detached,
    windowsHide: true,
    stdio: ['pipe', output ?? 'pipe', 'pipe'],
  }) as ChildProcessWithoutNullStreams;
  const errors: string[] = [];
  createInterface({ input: child.stderr }).on('line', (line) => {
    const error = line.match(/^(?:\[[^\]]*\] )*\[(?:error|fatal|panic)\] (?:file:.*: )?(.*\S)/)?.[1];
    if (error && errors.length < 8) errors.push(error);
    onLog?.(line);
  });
  // A broken pipe means that it has ended, and its exit says why.
  child.stdin.on('error', () => undefined);
  const succeeded = new Promise<boolean>((settle) => {
    child.on('error', (error) => errors.push(error.message));
    child.on('close', (code, signal) => {
      if (signal) errors.push(`ffmpeg was ended by ${signal}`);
      settle(code === 0);
    });
  });
  const stop = async (): Promise<void> => {
    if (child.exitCode === null && child.signalCode === null) endProcessTree(child);
    if (!output) child.stdout.destroy();
    await succeeded;
  };
  return { child, succeeded, errors, stop };
}

import { spawnSync } from 'node:child_process';
import type { Command } from 'commander';
import { messageOf } from '../../support/errors.js';
import { packageVersion } from '../../support/package-files.js';
import { printable, runJob } from '../terminal.js';

async function checkImages(): Promise<string> {
  const { default: sharp } = await import('sharp');
  return `ready (libvips ${sharp.versions.vips})`;
}

/** Blender is really started, since one that is found may still lack numpy or a system library. */
async function checkBlender(signal: AbortSignal): Promise<string> {
  const { BLENDER_INSTALL_HINT, findBlender } = await import('../../blender/find-blender.js');
  const program = findBlender();
  if (!program) return `not found. Only --renderer blender and .blend files need it.\n${BLENDER_INSTALL_HINT}`;
  const blender = await (await import('../../blender/launch.js')).launchBlender({ signal });
  await blender.close();
  return `${blender.version} at ${program.path}`;
}

async function checkFfmpeg(): Promise<string> {
  const { FFMPEG_INSTALL_HINT, findFfmpeg } = await import('../../formats/ffmpeg.js');
  const path = findFfmpeg();
  if (!path) return `not found. Only video files need it.\n${FFMPEG_INSTALL_HINT}`;
  const version = spawnSync(path, ['-version'], { encoding: 'utf8', timeout: 10_000 }).stdout?.match(
    /ffmpeg version (\S+)/,
  )?.[1];
  return version ? `${version} at ${path}` : `${path} does not run as ffmpeg.\n${FFMPEG_INSTALL_HINT}`;
}

export function addDoctorCommand(program: Command): void {
  program
    .command('doctor')
    .description('say what is installed, and how to get the rest')
    .action(() =>
      runJob(async ({ signal }) => {
        const checks: [string, (signal: AbortSignal) => Promise<string>][] = [
          [
            'truthcam',
            async () => `${packageVersion()} on Node ${process.versions.node}, ${process.platform} ${process.arch}`,
          ],
          ['built-in', checkImages],
          ['Blender', checkBlender],
          ['ffmpeg', checkFfmpeg],
        ];
        for (const [name, check] of checks) {
          const finding = await check(signal).catch((error) => `does not work.\n${messageOf(error)}`);
          signal.throwIfAborted();
          console.log(name.padEnd(10) + printable(finding).replaceAll('\n', `\n${' '.repeat(10)}`));
        }
      }),
    );
}

import type { Command } from 'commander';
import { wholeNumber } from '../options.js';
import { printable, runJob } from '../terminal.js';

interface CamcordFlags {
  maps?: string;
  seed?: number;
  workers?: number;
}

const shortNumber = (value: number): number => Number(value.toFixed(3));

/** Makes `command` film a video. It is `truthcam camcord`, and the whole of `cammark`. */
export function defineCamcord(command: Command): Command {
  return command
    .description('Simulate filming a video off a screen, by a CamMark scenario')
    .argument('<scenario>', 'an XML file, or a shipped name: cinema, handheld, living-room-lcd or phone')
    .argument('<source>', 'a video, or frame zero of a numbered image sequence')
    .argument(
      '[output]',
      'an .avi, .mp4 or .mkv (lossless); or name.png for 000000_name.png… (default: SOURCE_sim.avi)',
    )
    .option('--maps <dir>', 'also write where in the source each pixel and frame came from')
    .option('--seed <n>', 'varies noise and hand shake (default: 0)', wholeNumber(0, Number.MAX_SAFE_INTEGER))
    .option('--workers <n>', 'threads (default: one for each core)', wholeNumber(1, 256))
    .action(async (scenario: string, source: string, output: string | undefined, flags: CamcordFlags) => {
      const { camcord } = await import('../../camcorder/camcord-file.js');
      const made = await runJob((job) => camcord(scenario, source, { ...job, ...flags, output }));
      const frames = `${made.frames} frame${made.frames === 1 ? '' : 's'}`;
      console.log(
        `${printable(made.output)}: ${frames} of ${made.width} x ${made.height} at ${shortNumber(made.fps)} fps`,
      );
    });
}

export function addCamcorderCommands(program: Command): void {
  defineCamcord(program.command('camcord'));
}

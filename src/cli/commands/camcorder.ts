import { type Command, Option } from 'commander';
import type { CamcordFitOptions } from '../../camcorder/fit/fit-transformation.js';
import { decimalNumber, wholeNumber, workersOption } from '../options.js';
import { printable, runJob } from '../terminal.js';

interface CamcordFlags {
  maps?: string;
  seed?: number;
  workers?: number;
}

const shortNumber = (value: number): number => Number(value.toFixed(3));

/** A file's name may start with a dash, so commander lets unknown options through. They differ by having no extension. */
function refuseUnknownOptions(command: Command): void {
  const slip = command.args.find((word) => word.startsWith('-') && !/^[^=]*\.\w+$/.test(word));
  if (slip) command.error(`error: unknown option '${printable(slip)}'`);
  const most = command.registeredArguments.length;
  if (command.args.length > most)
    command.error(`error: too many arguments. Expected ${most}, but got ${command.args.length}.`);
}

/** Makes `command` film a video. It is `truthcam camcord`, and the whole of `cammark`. */
export function defineCamcord(command: Command): Command {
  return command
    .description('simulate filming a video off a screen, by a CamMark scenario')
    .argument('<scenario>', 'an XML file, or a shipped name: cinema, handheld, living-room-lcd or phone')
    .argument('<source>', 'a video, or frame zero of a numbered image sequence')
    .argument(
      '[output]',
      'an .avi, .mp4 or .mkv (lossless); or name.png for 000000_name.png… (default: SOURCE_sim.avi)',
    )
    .allowUnknownOption()
    .allowExcessArguments()
    .option('--maps <dir>', 'also write where in the source each pixel and frame came from')
    .option('--seed <n>', 'varies noise and hand shake (default: 0)', wholeNumber(0, Number.MAX_SAFE_INTEGER))
    .addOption(workersOption())
    .action(async (scenario: string, source: string, output: string | undefined, flags: CamcordFlags) => {
      refuseUnknownOptions(command);
      const { camcord } = await import('../../camcorder/camcord-file.js');
      const made = await runJob((job) => camcord(scenario, source, { ...job, ...flags, out: output }));
      const frames = `${made.frames} frame${made.frames === 1 ? '' : 's'}`;
      console.log(
        `${printable(made.out)}: ${frames} of ${made.width} x ${made.height} at ${shortNumber(made.fps)} fps`,
      );
    });
}

function defineFit(command: Command): void {
  command
    .description('measure a transformation file for camcord, from an original and its filmed copy')
    .argument('<reference>', 'the original: a video, an image, or frame zero of a sequence')
    .argument('<copy>', 'the same, filmed off a screen')
    .allowUnknownOption()
    .allowExcessArguments()
    .requiredOption('--out <file>', 'the JSON file to write; its background goes beside it')
    .addOption(
      new Option('--motion <kind>', 'one pose, or one for each frame')
        .choices(['auto', 'static', 'moving'])
        .default('auto'),
    )
    .option(
      '--offset <seconds>',
      'the time in the reference at which the copy starts (default: search)',
      decimalNumber('a number of seconds'),
    )
    .option(
      '--fps <rate>',
      'the frame rate of image sequences (default: 25)',
      decimalNumber('a number above 0', (rate) => rate > 0),
    )
    .action(async (reference: string, copy: string, flags: CamcordFitOptions) => {
      refuseUnknownOptions(command);
      const { camcordFit } = await import('../../camcorder/fit/fit-transformation.js');
      const fit = await runJob((job) => camcordFit(reference, copy, { ...job, ...flags }));
      const { poses, background } = fit.transformation;
      console.log(
        `${printable(flags.out)}: ${poses.length === 1 ? 'static' : `moving, ${poses.length} poses`}, ${background ? 'with a' : 'no'} background`,
      );
      if (fit.frames > 1)
        console.log(
          `frames matched: ${fit.matchedFrames} of ${fit.frames}, from ${shortNumber(fit.offset)} s of the reference`,
        );
      console.log(`residual: ${fit.residual.toFixed(3)} px RMS for each tile`);
      console.log(`uncertainty: ${fit.uncertainty.toFixed(3)} px RMS over the display`);
    });
}

export function addCamcorderCommands(program: Command): void {
  defineCamcord(program.command('camcord'));
  defineFit(program.command('camcord-fit'));
}

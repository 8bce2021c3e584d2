import { Command, Option, type ParseOptionsResult } from 'commander';
import { HIGHEST_ZERNIKE_ORDER } from '../../math/zernike-index.js';
import { wholeNumber } from '../options.js';
import type { ZernikeFlags } from '../zernike/run.js';

/** More orders than this make a chart too large to read. */
const HIGHEST_CHART_ORDER = 30;

/** pyzernike's spellings, which commander cannot declare, and the hyphens that our other flags use. */
const ALIASES: Record<string, string> = {
  '-dr': '--rho_derivative',
  '-dt': '--theta_derivative',
  '--rho-derivative': '--rho_derivative',
  '--theta-derivative': '--theta_derivative',
};

class ZernikeCommand extends Command {
  override parseOptions(words: string[]): ParseOptionsResult {
    return super.parseOptions(words.map((word) => word.replace(/^-[-\w]+(?==|$)/, (flag) => ALIASES[flag] ?? flag)));
  }
}

function derivativeOption(short: string, variable: string): Option {
  const option = new Option(`${ALIASES[short]} <count>`, `differentiate this many times in ${variable}`);
  option.flags = `${short}, ${option.flags}`;
  return option.argParser(wholeNumber(0, HIGHEST_ZERNIKE_ORDER)).default(0);
}

export function addZernikeCommand(program: Command): void {
  const command = new ZernikeCommand('zernike')
    .description('plot the Zernike polynomials')
    .option('-r, --radial', 'plot the radial polynomials')
    .option('-n, --n <order>', 'the highest order', wholeNumber(0, HIGHEST_CHART_ORDER), 5)
    .addOption(derivativeOption('-dr', 'ρ'))
    .addOption(derivativeOption('-dt', 'θ'))
    .option('-i, --interactive', 'open a page on which to explore them')
    .option('--out <file>', 'a .png, .svg or .html file (default: out/zernike.png, or out/zernike.html with -i)')
    .action(async (flags: ZernikeFlags) => (await import('../zernike/run.js')).runZernike(flags));
  program.addCommand(command);
}

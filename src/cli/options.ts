import { InvalidArgumentError, Option } from 'commander';

/** A parser for a flag that takes a whole number within bounds. */
export function wholeNumber(least: number, most: number): (text: string) => number {
  return (text) => {
    const value = /^\d+$/.test(text) ? Number(text) : Number.NaN;
    if (!(value >= least && value <= most))
      throw new InvalidArgumentError(`Give a whole number from ${least} to ${most}.`);
    return value;
  };
}

/** Parses `WxH`, or `W,H`. */
export function sizeOption(text: string): [number, number] {
  const match = text.trim().match(/^([1-9]\d*)\s*[x×,]\s*([1-9]\d*)$/i);
  if (!match) throw new InvalidArgumentError('Give two whole numbers, such as 640x480.');
  return [Number(match[1]), Number(match[2])];
}

/** A parser for a flag that takes a number with a decimal point or comma. `wanted` says which are allowed. */
export function decimalNumber(wanted: string, isAllowed: (value: number) => boolean = () => true) {
  return (text: string): number => {
    const isDecimal = /^[-+]?(\d+[.,]?\d*|[.,]\d+)(e[-+]?\d+)?$/i.test(text.trim());
    const value = isDecimal ? Number(text.replace(',', '.')) : Number.NaN;
    if (!Number.isFinite(value) || !isAllowed(value)) throw new InvalidArgumentError(`Give ${wanted}.`);
    return value;
  };
}

export const rendererOption = (): Option =>
  new Option('--renderer <engine>', "in place of the scene's renderer.engine").choices(['builtin', 'blender']);

export const workersOption = (): Option =>
  new Option('--workers <n>', 'threads (default: at most one for each core, up to 16)').argParser(wholeNumber(1, 256));

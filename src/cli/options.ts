import { InvalidArgumentError } from 'commander';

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

const NUMBERS = '-1 0 1 2 3 0.5 -0 255 65536 2147483647 4294967295 4294967297 99999999999 1e15 1e308 1e999 1e-320'
  .split(' ')
  .concat('nan', 'NaN', '.inf', '0x10', '1,5', '""', 'null', 'true', '[]', '{}');
const WORDS = [...NUMBERS, ...'[]{}<>"\'\n\r\t /\\,;:#*&$%=\0', '__proto__', 'constructor', '\xef\xbb\xbf', '\xff\xfe'];
const INTEGERS = [0, 1, 2, 3, 255, 2 ** 16, 2 ** 24, 2 ** 31 - 1, 2 ** 31, 2 ** 32 - 1, 0x7ff80000, 0x7f800000];

const pick = (list, random) => list[random.index(list.length)];

/** Replaces one match of `pattern` by `change(match, everyMatch)`. */
function replaceOne(text, pattern, random, change) {
  const matches = [...text.matchAll(pattern)];
  if (matches.length === 0) return text;
  const { index, 0: found } = pick(matches, random);
  return text.slice(0, index) + change(found, () => pick(matches, random)[0]) + text.slice(index + found.length);
}

function splice(text, random, insert, length = random.index(6)) {
  const at = random.index(text.length);
  return text.slice(0, at) + insert + text.slice(at + length);
}

/** Half of the time near the start, where binary formats keep their counts. */
function overwriteInteger(text, random) {
  const bytes = Buffer.alloc(4);
  bytes[pick(['writeUInt32LE', 'writeUInt32BE'], random)](pick(INTEGERS, random));
  const at = random.index(pick([text.length, Math.min(text.length, 128)], random)) & pick([~0, ~1, ~3], random);
  return text.slice(0, at) + bytes.toString('latin1') + text.slice(at + 4);
}

const NUMBER = /-?\d+(\.\d*)?(e[-+]?\d+)?/gi;

/** Each takes a file as Latin-1 text. Those that keep its syntax get past the parser, to the code behind it. */
const EDITS = [
  (text, random) => splice(text, random, pick(WORDS, random)),
  (text, random) => splice(text, random, ''),
  (text, random) => splice(text, random, String.fromCharCode(random.index(256)), 1),
  (text, random) => splice(text, random, text.substr(random.index(text.length), 20)),
  (text, random) => text.slice(0, random.index(text.length)),
  overwriteInteger,
  overwriteInteger,
  (text, random) => replaceOne(text, NUMBER, random, () => pick(NUMBERS, random)),
  (text, random) => replaceOne(text, /(?<![\d.])\d+(?![\d.])/g, random, () => pick(NUMBERS, random)),
  (text, random) => replaceOne(text, NUMBER, random, (number) => Number(number) + pick([-1, 1], random)),
  (text, random) => replaceOne(text, /[a-z_]\w*/gi, random, (_, other) => pick([other(), pick(WORDS, random)], random)),
  (text, random) =>
    replaceOne(text, /"[^"\n]*"|\[[^[\]]*\]|\{[^{}]*\}/g, random, (_, other) =>
      pick([other(), pick(NUMBERS, random)], random),
    ),
  (text, random) => replaceOne(text, /.*\n/g, random, (line, other) => pick(['', line + line, other()], random)),
];

/** One to three random edits of a sample. */
export function mutate(sample, random) {
  let text = Buffer.from(sample).toString('latin1');
  for (let left = pick([1, 1, 2, 3], random); left > 0; left--) text = pick(EDITS, random)(text, random);
  return Buffer.from(text, 'latin1');
}

/** A sample with one short piece repeated to 300 kB, which shows up work that grows faster than the file. */
export function stretch(sample, random) {
  const text = Buffer.from(sample).toString('latin1');
  const repeated = (piece) => piece.repeat(Math.ceil(300_000 / piece.length));
  const pattern = pick([/[\s\S]/g, /\S+\s/g, /.*\n/g, undefined], random);
  const stretched = pattern
    ? replaceOne(text, pattern, random, repeated)
    : splice(text, random, repeated(pick(WORDS, random)), 0);
  return Buffer.from(stretched, 'latin1');
}

import { constants, isUtf8 } from 'node:buffer';
import { InputError, within } from './errors.js';
import { LIMITS } from './limits.js';
import { looksGarbled } from './names.js';
import { readBytes } from './read-file.js';
import { quoted } from './suggest.js';

/** Windows-1252 differs from Latin-1 only here, and some Node releases decode it as Latin-1. */
const WINDOWS_1252_HIGH = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

const LARGEST_TEXT = constants.MAX_STRING_LENGTH;

function utf16Order(bytes: Uint8Array): 'utf-16le' | 'utf-16be' | undefined {
  if (bytes[0] === 0xff && bytes[1] === 0xfe) return 'utf-16le';
  if (bytes[0] === 0xfe && bytes[1] === 0xff) return 'utf-16be';
  // Without a mark, the mostly ASCII text of our inputs shows as zeros in every other byte.
  const pairs = Math.min(bytes.length >> 1, 256);
  const zeros = [0, 0];
  for (let i = 0; i < 2 * pairs; i++) if (bytes[i] === 0) zeros[i & 1]++;
  if (zeros[1] > 0.6 * pairs && zeros[0] < 0.1 * pairs) return 'utf-16le';
  if (zeros[0] > 0.6 * pairs && zeros[1] < 0.1 * pairs) return 'utf-16be';
  return undefined;
}

/** The decoder for the code page that an XML file declares, unless that is Unicode or Western. */
function declaredDecoder(bytes: Buffer): TextDecoder | undefined {
  const label = bytes.toString('latin1', 0, 200).match(/^\s*<\?xml[^>]*\sencoding\s*=\s*["']([\w-]+)/i)?.[1];
  try {
    const decoder = new TextDecoder(label);
    return /^(utf|windows-1252)/.test(decoder.encoding) ? undefined : decoder;
  } catch {
    return undefined;
  }
}

/** Run by run, since an editor that assumes a code page leaves the UTF-8 around its own changes as it was. */
const decodeWestern = (bytes: Buffer): string =>
  bytes.toString('latin1').replace(/[\x80-\xff]+/g, (run) => {
    const own = Buffer.from(run, 'latin1');
    if (isUtf8(own)) return own.toString();
    return run.replace(/[\x80-\x9f]/g, (character) => WINDOWS_1252_HIGH[character.charCodeAt(0) - 0x80]);
  });

/** A text file's content, and whether its code page had to be guessed. */
export interface TextFile {
  text: string;
  isGuessed: boolean;
}

function decodeCharacters(bytes: Buffer): TextFile {
  const start = bytes.toString('hex', 0, 4);
  if (/^(fffe0000|0000feff)/.test(start)) throw new InputError('the text is UTF-32. Save it as UTF-8.');
  const utf16 = utf16Order(bytes);
  if (utf16) return { text: new TextDecoder(utf16).decode(bytes), isGuessed: false };
  if (isUtf8(bytes)) return { text: bytes.toString(), isGuessed: false };
  const declared = declaredDecoder(bytes);
  if (declared) return { text: declared.decode(bytes), isGuessed: false };
  return { text: decodeWestern(bytes.subarray(start.startsWith('efbbbf') ? 3 : 0)), isGuessed: true };
}

/** As `decodeText`, and tells whether the code page was guessed. */
export function decodeTextFile(bytes: Uint8Array): TextFile {
  if (bytes.length > LARGEST_TEXT)
    throw new InputError('it is past the limit of 512 MB for text. Save it in a binary form.');
  const decoded = decodeCharacters(Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length));
  // Files that were joined keep their marks at the start of a line.
  let text = decoded.text.includes('\uFEFF') ? decoded.text.replace(/^\uFEFF+/gm, '') : decoded.text;
  if (text.endsWith('\x1a')) text = text.slice(0, -1);
  return { ...decoded, text: text.includes('\r') ? text.replace(/\r{1,3}\n|\r/g, '\n') : text };
}

/**
 * Text as people save it: UTF-8 or UTF-16, with or without a byte-order mark, or else the code page that XML
 * declares, or else Windows-1252. Every line ends in `\n`, and a DOS end-of-file mark is dropped.
 */
export const decodeText = (bytes: Uint8Array): string => decodeTextFile(bytes).text;

/** Reads a text file that the user named. The default limit is that of scenes, scenarios and calibrations. */
export function readTextFile(path: string, maxBytes: number = LIMITS.documentBytes): TextFile {
  const bytes = readBytes(path, Math.min(maxBytes, LARGEST_TEXT));
  return within(path, () => decodeTextFile(bytes));
}

/** The same, for a file whose words need no `checkLegible`. */
export const readText = (path: string, maxBytes?: number): string => readTextFile(path, maxBytes).text;

/** Refuses a word, from a file whose code page was guessed, that shows the guess to be wrong. */
export function checkLegible(word: string, placeOf: () => string): void {
  if (!looksGarbled(word)) return;
  throw new InputError(
    `${placeOf()}: ${quoted(word)} is neither UTF-8 nor Windows-1252, so it would be misread. Save the file as UTF-8.`,
  );
}

/** Gives the line of each offset, for offsets that never decrease. */
export function lineCounter(text: string): (offset: number) => number {
  let line = 1;
  let nextBreak = text.indexOf('\n');
  return (offset) => {
    for (; nextBreak >= 0 && nextBreak < offset; line++) nextBreak = text.indexOf('\n', nextBreak + 1);
    return line;
  };
}

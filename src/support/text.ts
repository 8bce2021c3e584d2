import { constants, isUtf8 } from 'node:buffer';
import { InputError, within } from './errors.js';
import { LIMITS } from './limits.js';
import { readBytes } from './read-file.js';

/** Windows-1252 differs from Latin-1 only here, and some Node releases decode it as Latin-1. */
const WINDOWS_1252_HIGH = '€\x81‚ƒ„…†‡ˆ‰Š‹Œ\x8dŽ\x8f\x90‘’“”•–—˜™š›œ\x9džŸ';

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

function decode(bytes: Uint8Array): string {
  if (
    (bytes[0] === 0xff && bytes[1] === 0xfe && bytes[2] === 0 && bytes[3] === 0) ||
    (bytes[2] === 0xfe && bytes[3] === 0xff)
  ) {
    throw new InputError('the text is UTF-32. Save it as UTF-8.');
  }
  const utf16 = utf16Order(bytes);
  if (utf16) return new TextDecoder(utf16).decode(bytes);
  try {
    return new TextDecoder('utf-8', { fatal: true }).decode(bytes);
  } catch {
    const latin1 = Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString('latin1');
    return latin1.replace(/[\x80-\x9f]/g, (character) => WINDOWS_1252_HIGH[character.charCodeAt(0) - 0x80]);
  }
}

/**
 * Text as people save it: UTF-8 or UTF-16, with or without a byte-order mark, or else Windows-1252.
 * Every line ends in `\n`, and a DOS end-of-file mark is dropped.
 */
export function decodeText(bytes: Uint8Array): string {
  if (bytes.length > constants.MAX_STRING_LENGTH) {
    throw new InputError('text files are limited to 512 MB. Save it in a binary form.');
  }
  let text = decode(bytes).replace(/^\uFEFF+/, '');
  if (text.endsWith('\x1a')) text = text.slice(0, -1);
  return text.includes('\r') ? text.replace(/\r+\n|\r/g, '\n') : text;
}

/** Whether `decodeText` had to guess the code page. */
export const isLegacyText = (bytes: Uint8Array): boolean => !utf16Order(bytes) && !isUtf8(bytes);

/** Reads a text file that the user named. The default limit is that of scenes, scenarios and calibrations. */
export function readText(path: string, maxBytes: number = LIMITS.documentBytes): string {
  const bytes = readBytes(path, maxBytes);
  return within(path, () => decodeText(bytes));
}

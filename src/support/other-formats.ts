import { closeSync, openSync, readSync } from 'node:fs';
import { extname } from 'node:path';
import { InputError, within } from './errors.js';
import { inputFileSize } from './read-file.js';

/** A format that people bring, and that is not read. Such a file is named for what it is, and never called damaged. */
export interface OtherFormat {
  /** It completes "this is …", as in "an FBX file". */
  name: string;
  /** In lower case, without the dot, and parted by spaces. */
  extensions?: string;
  /** Matches the file's first 4 kB as Latin-1, whatever the file is called. */
  signature?: RegExp;
  /** How to get a file that is read. */
  mend: string;
}

const HEAD_BYTES = 4096;
const UNPACK = 'Unpack it, and name the file inside.';

// biome-ignore-start lint/suspicious/noControlCharactersInRegex: signatures are bytes.
/** What may stand in the place of any input. */
const WRAPPINGS: OtherFormat[] = [
  { name: 'a ZIP archive', signature: /^PK\x03\x04/, mend: UNPACK },
  { name: 'a gzip archive', signature: /^\x1f\x8b\x08/, mend: UNPACK },
  {
    name: 'an archive',
    signature: /^(7z\xbc\xaf|Rar!\x1a|\xfd7zXZ|BZh\d1AY|\x28\xb5\x2f\xfd|.{257}ustar)/s,
    mend: UNPACK,
  },
  { name: 'a PDF document', signature: /^%PDF-/, mend: 'Name the file that it was made from.' },
  {
    name: 'a web page',
    signature: /^\s*<(!doctype html|html[\s>])/i,
    mend: 'Download the file itself, which sites call "raw", and not the page that shows it.',
  },
];
// biome-ignore-end lint/suspicious/noControlCharactersInRegex: signatures are bytes.

export const formatOfName = (fileName: string, formats: readonly OtherFormat[]): OtherFormat | undefined =>
  formats.find(({ extensions }) => extensions?.split(' ').includes(extname(fileName).slice(1).toLowerCase()));

/** Refuses bytes that are in one of `formats`, or are an archive or a web page. `fileName` gives the extension. */
export function refuseOtherBytes(bytes: Uint8Array, formats: readonly OtherFormat[], fileName = ''): void {
  const head = Buffer.from(bytes.subarray(0, HEAD_BYTES)).toString('latin1');
  const isSigned = ({ signature }: OtherFormat): boolean => signature?.test(head) ?? false;
  // Many formats are archives inside, so their extensions come before the archives' signatures.
  const format = formats.find(isSigned) ?? formatOfName(fileName, formats) ?? WRAPPINGS.find(isSigned);
  if (format) throw new InputError(`this is ${format.name}, which is not read. ${format.mend}`);
}

/** The same for a file, of which only the start is read. */
export function refuseOtherFormats(path: string, formats: readonly OtherFormat[]): void {
  const head = Buffer.alloc(Math.min(inputFileSize(path), HEAD_BYTES));
  let file: number | undefined;
  try {
    file = openSync(path, 'r');
    readSync(file, head);
  } catch {
    // The reader says why it cannot be read.
    return;
  } finally {
    if (file !== undefined) closeSync(file);
  }
  within(path, () => refuseOtherBytes(head, formats, path));
}

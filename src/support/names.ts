/** Characters that some file system refuses or reads as a separator. */
const FORBIDDEN = /[\\/:*?"<>|\p{Cc}\p{Cs}]/gu;
const WINDOWS_DEVICE = /^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/i;
const LONGEST_NAME_BYTES = 200;

const GARBLED = [
  // Western words have no three accents in a row, and no sign such as ³ or ¿ between letters.
  /[\x80-\xffŒœŠšŸŽžƒˆ˜–-›€™]{3}|[a-zA-Z][£¥¹³¼¾¿][a-z]/,
  // UTF-8 that was read as Windows-1252 once before, or a byte that has no character.
  /[ÂÃ][\x80-\xbf]|[\x80-\x9f\ufffd]/,
  // Shift JIS, whose second byte may be a backslash.
  /[ƒ‰‹•˜™]\\/,
];

/** Whether a name looks like another code page that was read as Windows-1252. */
export const looksGarbled = (name: string): boolean => GARBLED.some((pattern) => pattern.test(name));

/** What to add to a message that `name` was not found, if a code page may be the cause. */
export const codePageHint = (name: string): string =>
  looksGarbled(name) ? ' A name seems to be in a legacy code page: save the file that holds it as UTF-8.' : '';

/** Two names with the same key would share a folder on a file system that ignores case or accents' encoding. */
export const nameKey = (name: string): string => name.normalize('NFC').toUpperCase().toLowerCase();

/** Whether `name` can be a folder's name on Linux, macOS and Windows. */
export const isPlainName = (name: string): boolean => name === plainName(name);

function plainName(name: string): string {
  const characters = [...name.slice(0, LONGEST_NAME_BYTES).replace(FORBIDDEN, '_')];
  while (Buffer.byteLength(characters.join('')) > LONGEST_NAME_BYTES) characters.pop();
  const plain = characters.join('').replace(/^[. ]|[. ]$/g, '_');
  return plain === '' || WINDOWS_DEVICE.test(plain) ? `_${plain}` : plain;
}

/** Makes an imported name plain and unlike those in `takenKeys`, and adds its key to them. */
export function claimSafeName(name: string, takenKeys: Set<string>): string {
  const stem = plainName(name);
  let safe = stem;
  for (let copy = 2; takenKeys.has(nameKey(safe)); copy++) safe = `${[...stem].slice(0, 45).join('')}-${copy}`;
  takenKeys.add(nameKey(safe));
  return safe;
}

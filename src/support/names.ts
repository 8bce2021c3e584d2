/** Characters that some file system refuses or reads as a separator. */
const FORBIDDEN = /[\\/:*?"<>|\p{Cc}\p{Cs}]/gu;
const WINDOWS_DEVICE = /^(con|prn|aux|nul|com\d|lpt\d)(\.|$)/i;
const LONGEST_NAME_BYTES = 200;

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

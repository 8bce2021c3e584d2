/** Where an output folder keeps a camera's frame. Formats that list images name them so. */
export const imagePathOf = (camera: string, frame: number): string =>
  `${camera}/image/${String(frame).padStart(6, '0')}.png`;

/** Orders `frame9` before `frame10`. */
export const naturalOrder = new Intl.Collator('en', { numeric: true }).compare;

/** The folder that tells an image's camera from the others, such as `left` in `images/left/0001.png`. */
export function cameraFolderOf(imagePath: string): string | undefined {
  const folders = imagePath.split(/[\\/]/).slice(0, -1);
  // In an output folder, a camera may have any name.
  if (folders.length === 2 && folders[1] === 'image' && folders[0] !== '.') return folders[0];
  return folders.findLast((folder) => !/^(\.*|images?(_\d+)?|rgb|data)$/i.test(folder));
}

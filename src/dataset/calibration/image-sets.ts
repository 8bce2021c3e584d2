import { existsSync, readdirSync, statSync } from 'node:fs';
import { dirname, join, parse } from 'node:path';
import { isImageName } from '../../formats/image-sequence.js';
import type { StoredImage } from '../../image/image.js';
import { IMAGE_FORMATS, readImageFile } from '../../image/image-file.js';
import { orientationWarning } from '../../image/orientation.js';
import { OTHER_IMAGES } from '../../image/other-images.js';
import { InputError, type Warn } from '../../support/errors.js';
import { listSome } from '../../support/list-some.js';
import { nameKey } from '../../support/names.js';
import { formatOfName, refuseOtherFormats } from '../../support/other-formats.js';
import { Unread } from '../../support/unread.js';

/** One camera's images, in the order of the views. */
export interface ImageSet {
  name: string;
  folder: string;
  files: string[];
}

export const isFolder = (path: string): boolean => existsSync(path) && statSync(path).isDirectory();

function subfolder(parent: string | undefined, name: string): string | undefined {
  const matches = parent ? readdirSync(parent).filter((entry) => entry.toLowerCase() === name) : [];
  return matches.map((entry) => join(parent as string, entry)).find(isFolder);
}

/** A folder's images in natural order, without hidden files such as the `._` twins that macOS leaves. */
function listImages(folder: string, warn?: Warn): string[] {
  const names = readdirSync(folder)
    .filter((name) => !name.startsWith('.'))
    .sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));
  const files = names.filter(isImageName);
  const byStem = new Map<string, string>();
  for (const file of files) {
    const twin = byStem.get(nameKey(parse(file).name));
    if (twin) throw new InputError(`${folder}: ${twin} and ${file} have one name. Remove or rename one.`);
    byStem.set(nameKey(parse(file).name), file);
  }
  // Arrays are more likely results than images, and cameras save a raw file beside each JPEG.
  const others = names.filter((name) => formatOfName(name, OTHER_IMAGES) && !/\.npy$/i.test(name));
  if (files.length === 0 && others.length > 0) refuseOtherFormats(join(folder, others[0]), OTHER_IMAGES);
  new Unread(['image', 'images'], { test: (name) => byStem.has(nameKey(parse(name).name)) })
    .meet(others)
    .report((message) => warn?.(`${folder}: ${message}`), `Only ${IMAGE_FORMATS} images are used.`);
  return files;
}

/** A calibration is of the sensor's own rows and columns, so an orientation tag gets a warning, once in each folder. */
export function storedImageReader(warn?: Warn): (path: string) => Promise<StoredImage> {
  const warned = new Set<string>();
  return async (path) => {
    const image = await readImageFile(path);
    const turn = orientationWarning(image);
    if (turn && !warned.has(dirname(path))) {
      warned.add(dirname(path));
      warn?.(`${path}: ${turn} So are those of the other images. In OpenCV, read them with IMREAD_IGNORE_ORIENTATION.`);
    }
    return image;
  };
}

/** Each file's number. Numbers that all of a camera's files share, such as the 1 of `cam1_007`, are passed over. */
function numbersOf({ folder, files }: ImageSet): Map<string, string> {
  const runs = files.map((file) => (parse(file).name.match(/\d+/g) ?? []).map((run) => run.replace(/^0+(?=\d)/, '')));
  const bare = files.filter((_, i) => runs[i].length === 0);
  if (bare.length > 0) {
    throw new InputError(
      `${folder}: ${listSome(bare)} cannot be paired, having no number. Name pairs like Im_L_1.png and Im_R_1.png.`,
    );
  }
  const varies = (k: number): boolean => runs.some((own) => own[k] !== runs[0][k]);
  const byNumber = new Map<string, string>();
  for (const [i, own] of runs.entries()) {
    const number = (files.length === 1 ? own.slice(-1) : own.filter((_, k) => varies(k))).join('-');
    if (byNumber.has(number))
      throw new InputError(`${folder}: ${byNumber.get(number)} and ${files[i]} have the same number. Rename one.`);
    byNumber.set(number, files[i]);
  }
  return byNumber;
}

/** Puts two cameras' files in matching order, by their numbers. */
export function pairByNumber(sets: readonly ImageSet[]): ImageSet[] {
  const numbered = sets.map(numbersOf);
  const lonely = sets.flatMap(({ folder }, side) =>
    [...numbered[side]].flatMap(([number, file]) => (numbered[1 - side].has(number) ? [] : [join(folder, file)])),
  );
  if (lonely.length > 0) {
    throw new InputError(
      `unpaired images: ${listSome(lonely)}. The other camera has no file with the same number. Add the missing files, or remove these.`,
    );
  }
  return sets.map((set, side) => ({
    ...set,
    files: [...numbered[0].keys()].map((number) => numbered[side].get(number) as string),
  }));
}

export function imageSetIn(name: string, folder: string, warn?: Warn): ImageSet {
  const files = listImages(folder, warn);
  if (files.length === 0) throw new InputError(`${folder}: it holds no ${IMAGE_FORMATS} images. Add some.`);
  return { name, folder, files };
}

/** The images of a pair, in `images/left` and `images/right` or as `render` writes them; or those of one camera. */
export function findImageSets(data: string, warn?: Warn): ImageSet[] {
  const layout = 'Put the images in images/left and images/right inside it, or in images for one camera.';
  if (!isFolder(data)) throw new InputError(`${data}: there is no such folder. ${layout}`);
  const images = subfolder(data, 'images');
  const sides = ['left', 'right'].flatMap((name) => {
    const folder = subfolder(images ?? data, name);
    return folder ? [imageSetIn(name, subfolder(folder, 'image') ?? folder, warn)] : [];
  });
  if (sides.length > 0) return sides.length === 2 ? pairByNumber(sides) : sides;
  const folder = images ?? subfolder(data, 'image') ?? data;
  if (listImages(folder).length === 0) throw new InputError(`${data}: no images were found. ${layout}`);
  return [imageSetIn('camera', folder, warn)];
}

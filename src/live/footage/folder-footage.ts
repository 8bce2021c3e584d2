import { realpathSync } from 'node:fs';
import { open } from 'node:fs/promises';
import { join, sep } from 'node:path';
import { z } from 'zod';
import type { CameraSpec } from '../../camera/spec.js';
import type { Truth } from '../../dataset/frame-maker.js';
import { frameFile, type Manifest, readManifest } from '../../dataset/manifest.js';
import { readCalibration } from '../../formats/calibration/read-calibration.js';
import { decodeNpyHeader, decodeNpyValues } from '../../formats/npy.js';
import type { StoredImage } from '../../image/image.js';
import { readImage } from '../../image/image-file.js';
import type { NdArray } from '../../math/nd-array.js';
import { PASS_NAMES } from '../../scene/schema.js';
import { readDataDocument } from '../../support/document.js';
import { codeOf, InputError, within } from '../../support/errors.js';
import { validate } from '../../support/validate.js';
import type { LayerData } from '../../truth/layers.js';
import type { CamcorderClock, Footage, FootagePass, FrameCheck } from './footage.js';

const ARRAY_TYPES = { f4: Float32Array, i4: Int32Array, b1: Uint8Array };

const rate = z.number().positive();
const clockSchema = z.object({
  version: z.literal(1),
  frames: z.int().min(1),
  fps: rate,
  start: z.number(),
  source: z.object({ fps: rate }),
});

/** The whole array, or one row of it, in the type in which it is stored. */
async function readArray(path: string, row?: number): Promise<NdArray<LayerData>> {
  const file = await open(path);
  try {
    const { buffer } = await file.read(Buffer.alloc(1024), 0, 1024, 0);
    const header = decodeNpyHeader(buffer, (await file.stat()).size);
    if (header.fortranOrder) throw new InputError('the array is not in C order. Render the folder again.');
    const shape = row === undefined ? header.shape : [1, ...header.shape.slice(1)];
    const bytes = Buffer.alloc(shape.reduce((size, side) => size * side, Number(header.type[1])));
    await file.read(bytes, 0, bytes.length, header.dataOffset + (row ?? 0) * bytes.length);
    const values = decodeNpyValues(bytes, header);
    const Type = ARRAY_TYPES[header.type as keyof typeof ARRAY_TYPES];
    return { shape, data: Type ? new Type(values) : values };
  } finally {
    await file.close();
  }
}

/** A folder may come from someone else, so no link may lead out of it. */
function fileWithin(root: string, ...parts: string[]): string {
  const path = join(root, ...parts);
  try {
    if (realpathSync(path).startsWith(join(realpathSync(root), sep))) return path;
  } catch (error) {
    throw new InputError(`${path}: cannot be read (${codeOf(error)}). Render the folder again.`);
  }
  throw new InputError(`${path}: this link leads out of the output folder. Put the file itself there.`);
}

/** A finished output folder, read as it is asked for. */
export class FolderFootage implements Footage {
  readonly adjustable = [];
  readonly maker = 'output folder';
  readonly frames: number;
  readonly fps: number;
  readonly seed: number;
  readonly units: Footage['units'];
  readonly objects: Footage['objects'];
  readonly passes: readonly FootagePass[];
  readonly usualPasses: readonly FootagePass[];
  readonly check?: FrameCheck;
  hasSolids = false;

  private constructor(
    private readonly root: string,
    readonly manifest: Manifest,
    readonly cameras: readonly CameraSpec[],
  ) {
    ({ frames: this.frames, fps: this.fps, seed: this.seed, units: this.units, objects: this.objects } = manifest);
    this.passes = this.usualPasses = [...PASS_NAMES, 'trusted' as const].filter((pass) =>
      manifest.passes.includes(pass),
    );
    if (this.passes.includes('trusted')) this.check = { untrusted: manifest.untrusted };
  }

  static async open(root: string): Promise<FolderFootage> {
    const manifest = readManifest(root);
    if (!manifest)
      throw new InputError(
        `${root}: this folder has no manifest.json of truthcam's. Name a scene or an output folder.`,
      );
    if (!manifest.complete)
      throw new InputError(`${root}: this run is not finished. Run the same render command again to finish it.`);
    const footage = new FolderFootage(root, manifest, await readCalibration(fileWithin(root, 'cameras.json')));
    // Someone may have removed a pass to save room. That is told when the pass is asked for.
    const natural = await footage.truth(0, 0, ['natural'], 0).then(
      ({ natural }) => natural,
      () => undefined,
    );
    footage.hasSolids = natural?.shape[2] === 3;
    return footage;
  }

  with(): this {
    return this;
  }

  async image(camera: number, frame: number): Promise<StoredImage> {
    const { name, size } = this.cameras[camera];
    const path = fileWithin(this.root, name, 'image', frameFile(frame, 'png'));
    const image = await readImage(path);
    if (image.width === size[0] && image.height === size[1]) return image;
    throw new InputError(`${path}: its size is not the camera's ${size.join(' x ')}. Render the folder again.`);
  }

  hasCamcorder(camera: number): boolean {
    return this.manifest.series.some(({ folder }) => folder === `${this.cameras[camera].name}/camcorded`);
  }

  camcorderClock(camera: number): CamcorderClock {
    const path = fileWithin(this.root, this.cameras[camera].name, 'camcorded-maps', 'maps.json');
    const { data, placeOf } = readDataDocument(path);
    return validate(clockSchema, data, placeOf);
  }

  async camcordedImage(camera: number, index: number): Promise<StoredImage> {
    return readImage(fileWithin(this.root, this.cameras[camera].name, 'camcorded', frameFile(index, 'png')));
  }

  async truth(camera: number, frame: number, passes: readonly FootagePass[], row?: number): Promise<Truth> {
    const missing = passes.find((pass) => !this.passes.includes(pass));
    if (missing === 'trusted') throw new InputError(`${this.root} has no trusted pass: its frames were not checked.`);
    if (missing)
      throw new InputError(`${this.root} has no ${missing} pass. Add it to outputs.truth, and render again.`);
    const prefix = `${this.cameras[camera].name}/`;
    const truth: Truth = {};
    for (const { folder, extension, count } of this.manifest.series) {
      const name = folder.slice(prefix.length);
      const isAsked = folder.startsWith(prefix) && passes.includes(name.split(/[-/]/)[0] as FootagePass);
      if (isAsked && extension === 'npy' && frame < count)
        truth[name] = await this.read(row, folder, frameFile(frame, 'npy'));
    }
    return truth;
  }

  async triangles(): Promise<Int32Array[]> {
    return (await this.meshFiles('triangles.npy')).map((data) => new Int32Array(data));
  }

  vertices(frame: number): Promise<ArrayLike<number>[]> {
    return this.meshFiles(frameFile(frame, 'npy'));
  }

  private async meshFiles(file: string): Promise<LayerData[]> {
    const arrays = [];
    for (const { name } of this.objects) arrays.push((await this.read(undefined, 'meshes', name, file)).data);
    return arrays;
  }

  private read(row: number | undefined, ...parts: string[]): Promise<NdArray<LayerData>> {
    const path = fileWithin(this.root, ...parts);
    return within(path, () => readArray(path, row));
  }
}

import { join } from 'node:path';
import type { CameraSpec } from '../../camera/spec.js';
import { readCalibration } from '../../formats/calibration/read-calibration.js';
import { decodeNpy } from '../../formats/npy.js';
import { type StoredImage, toEightBits } from '../../image/image.js';
import { encodePng, readImage } from '../../image/image-file.js';
import type { NdArray } from '../../math/nd-array.js';
import { InputError, type Warn, within } from '../../support/errors.js';
import { readBytes } from '../../support/read-file.js';
import { frameFile, type Manifest, readManifest } from '../manifest.js';
import { LOOKS, ON_FIRST_FRAME } from '../report/looks.js';

/** A finished output folder, opened for reading. */
export class Run {
  private constructor(
    readonly folder: string,
    /** Its job's folder within a batch, or empty. */
    readonly name: string,
    readonly manifest: Manifest,
    readonly cameras: CameraSpec[],
  ) {}

  static async open(folder: string, name = ''): Promise<Run> {
    const manifest = readManifest(folder);
    if (!manifest)
      throw new InputError(
        `${folder} is no output folder of truthcam's: it lacks our manifest.json. Name the folder that render or batch wrote.`,
      );
    if (!manifest.complete) throw new InputError(`${folder} is not finished. Run its command again first.`);
    return new Run(folder, name, manifest, await readCalibration(join(folder, 'cameras.json')));
  }

  get frames(): number[] {
    return [...Array(this.manifest.frames).keys()];
  }

  /** Whether a camera has a pass in a frame. */
  has(camera: CameraSpec, pass: string, frame = 0): boolean {
    return this.manifest.series.some(({ folder, count }) => folder === `${camera.name}/${pass}` && frame < count);
  }

  /** Refuses the run unless it has one of the passes. */
  require(...passes: string[]): void {
    if (
      passes.some((pass) =>
        pass === 'mesh' ? this.manifest.passes.includes(pass) : this.cameras.some((camera) => this.has(camera, pass)),
      )
    )
      return;
    throw new InputError(
      `${this.folder} has no ${passes.join(' or ')} pass, which this format needs. Add it to outputs.truth, and render again.`,
    );
  }

  array(path: string): NdArray<Float64Array> {
    const bytes = readBytes(join(this.folder, path));
    return within(join(this.folder, path), () => decodeNpy(bytes));
  }

  /** An untrusted pixel holds what a miss does. */
  pass(camera: CameraSpec, pass: string, frame: number): Float64Array {
    const read = (name: string, at: number) => this.array(`${camera.name}/${name}/${frameFile(at, 'npy')}`).data;
    const values = read(pass, frame);
    if (!this.manifest.untrusted) return values;
    const trusted = read('trusted', ON_FIRST_FRAME.includes(pass.split('-')[0]) ? 0 : frame);
    const miss = pass.endsWith('-visible') ? 0 : LOOKS[pass]?.labels ? -1 : Number.NaN;
    const components = values.length / trusted.length;
    return values.map((value, i) => (trusted[Math.floor(i / components)] ? value : miss));
  }

  image(camera: CameraSpec, frame: number): Promise<StoredImage> {
    return readImage(this.imagePath(camera, frame));
  }

  /** The image as vision programs expect it: a PNG of 8 bits. */
  async eightBitPng(camera: CameraSpec, frame: number, warn: Warn): Promise<Uint8Array> {
    const { bits } = camera.sensor;
    if (bits === 8) return readBytes(this.imagePath(camera, frame));
    warn(`camera "${camera.name}" has ${bits} bits, which are scaled to 8 for this format.`);
    return encodePng(toEightBits(await this.image(camera, frame), bits));
  }

  private imagePath(camera: CameraSpec, frame: number): string {
    return join(this.folder, camera.name, 'image', frameFile(frame, 'png'));
  }
}

/** Where an export is written. It is a temporary folder until all is done. */
export interface Destination {
  folder: string;
  write(path: string, content: string | Uint8Array | Uint8Array[]): Promise<void>;
  warn: Warn;
  /** Whether a lens that the format cannot hold may be replaced by the nearest that it can. */
  fit: boolean;
}

/** Writes one format. */
export interface Exporter {
  add(run: Run): Promise<void>;
  finish?(): Promise<void>;
}

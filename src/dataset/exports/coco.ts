import { appendFile } from 'node:fs/promises';
import { join, posix } from 'node:path';
import { frameFile } from '../manifest.js';
import type { Destination, Exporter } from './run.js';

/** An object's pixels: alternating runs of outside and inside down the columns, and their box. */
class Silhouette {
  area = 0;
  private readonly runs: number[] = [];
  private end = 0;
  private readonly box = [Infinity, Infinity, 0, 0];

  /** Pixels must come column by column. */
  add(x: number, y: number, height: number): void {
    const at = x * height + y;
    if (at === this.end && this.area > 0) this.runs[this.runs.length - 1]++;
    else this.runs.push(at - this.end, 1);
    this.end = at + 1;
    this.area++;
    const { box } = this;
    box[0] = Math.min(box[0], x);
    box[1] = Math.min(box[1], y);
    box[2] = Math.max(box[2], x + 1);
    box[3] = Math.max(box[3], y + 1);
  }

  /** x, y, width and height, with (0, 0) at the image's corner. */
  get bbox(): number[] {
    const [left, top, right, bottom] = this.box;
    return [left, top, right - left, bottom - top];
  }

  /** COCO's text form: each run, less the one two before it, in signed groups of five bits. */
  encode(pixelCount: number): string {
    const runs = this.end < pixelCount ? [...this.runs, pixelCount - this.end] : this.runs;
    let text = '';
    for (const [i, run] of runs.entries()) {
      for (let rest = i > 2 ? run - runs[i - 2] : run, hasMore = true; hasMore; ) {
        const group = rest & 31;
        rest >>= 5;
        hasMore = rest !== (group & 16 ? -1 : 0);
        text += String.fromCharCode(48 + group + (hasMore ? 32 : 0));
      }
    }
    return text;
  }
}

/** The visible pixels of each object in an `object` pass. */
export function silhouettesOf(objects: ArrayLike<number>, [width, height]: readonly number[]): Map<number, Silhouette> {
  const silhouettes = new Map<number, Silhouette>();
  for (let x = 0; x < width; x++) {
    for (let y = 0; y < height; y++) {
      const object = objects[y * width + x];
      if (object < 0) continue;
      if (!silhouettes.has(object)) silhouettes.set(object, new Silhouette());
      silhouettes.get(object)?.add(x, y, height);
    }
  }
  return silhouettes;
}

/** Boxes and masks of what is visible, with a category for each object's name. Annotations are streamed to the file. */
export function cocoExporter({ folder, write, warn }: Destination): Exporter {
  const categories = new Map<string, number>();
  const images: object[] = [];
  let annotationCount = 0;
  let pending = '{"info":{"description":"Rendered by truthcam"},"licenses":[],"annotations":[';
  const flush = async (): Promise<void> => {
    await appendFile(join(folder, 'annotations.json'), pending);
    pending = '';
  };
  return {
    async add(run) {
      run.require('object');
      for (const { name } of run.manifest.objects) if (!categories.has(name)) categories.set(name, categories.size + 1);
      for (const camera of run.cameras) {
        const [width, height] = camera.size;
        for (const frame of run.frames) {
          const file = posix.join(run.name, camera.name, frameFile(frame, 'png'));
          await write(`images/${file}`, await run.eightBitPng(camera, frame, warn));
          const imageId = images.push({ id: images.length + 1, file_name: file, width, height });
          for (const [object, silhouette] of [...silhouettesOf(run.pass(camera, 'object', frame), camera.size)].sort(
            ([a], [b]) => a - b,
          )) {
            const segmentation = { size: [height, width], counts: silhouette.encode(width * height) };
            const owner = {
              id: ++annotationCount,
              image_id: imageId,
              category_id: categories.get(run.manifest.objects[object].name),
            };
            pending += `${annotationCount > 1 ? ',' : ''}\n${JSON.stringify({ ...owner, bbox: silhouette.bbox, area: silhouette.area, iscrowd: 0, segmentation })}`;
          }
          await flush();
        }
      }
    },
    async finish() {
      const named = [...categories].map(([name, id]) => ({ id, name, supercategory: 'object' }));
      pending += `\n],"images":${JSON.stringify(images)},"categories":${JSON.stringify(named)}}\n`;
      await flush();
    },
  };
}

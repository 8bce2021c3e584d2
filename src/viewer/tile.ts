import type { PixelReport, ViewCamera } from '../live/http/view-types.js';
import type { Picture } from './api.js';
import { cameraColor, element, formatNumber, PROBE_COLOR, swatch } from './dom.js';

const MOST_SCREEN_PIXELS_PER_PIXEL = 64;
const CLICK_SLACK_PX = 4;

/** A chequer shows through where a pass has no value, since any plain colour could be mistaken for one. */
const MISS_PATTERN = Object.assign(element('canvas', ''), { width: 16, height: 16 });
const chequer = MISS_PATTERN.getContext('2d');
if (chequer) Object.assign(chequer, { fillStyle: '#8791a355' }).fill(new Path2D('M0 0h8v16h8v-8H0z'));

export interface TileEvents {
  hover(x: number, y: number): void;
  click(x: number, y: number): void;
}

/** One camera's picture, which zooms and pans, with the probe's marks on it. */
export class Tile {
  readonly root: HTMLElement;
  private readonly canvas = element('canvas', '');
  private readonly detail = element('span', 'soft');
  private readonly legend = element('span', 'legend');
  private readonly observer = new ResizeObserver(() => this.draw());
  private bitmap: ImageBitmap | undefined;
  private report: PixelReport | undefined;
  private zoom = 1;
  /** The point of the picture in the middle of the canvas, as fractions of its size. */
  private centre = [0.5, 0.5];
  private dragged: number | undefined;

  constructor(
    private readonly index: number,
    private camera: ViewCamera,
    events: TileEvents,
  ) {
    const name = element('strong', 'name', camera.name);
    const caption = element('figcaption', '', swatch(cameraColor(index)), name, this.detail, this.legend);
    this.root = element('figure', 'tile card', caption, this.canvas);
    this.canvas.setAttribute('aria-label', `Picture of camera ${camera.name}`);
    this.observer.observe(this.canvas);
    this.listen(events);
  }

  show(camera: ViewCamera, { bitmap, legend: { label, scale, untrusted } }: Picture): void {
    this.bitmap?.close();
    [this.camera, this.bitmap] = [camera, bitmap];
    this.detail.textContent = label ? '' : `${camera.properties.size.join(' × ')} · ${camera.properties.format}`;
    if (untrusted) this.detail.append(element('span', 'untrusted', `${untrusted.toLocaleString('en-US')} untrusted`));
    this.legend.replaceChildren(element('span', 'name soft', label));
    if (scale) {
      const ramp = element('span', 'ramp');
      ramp.style.background = scale.gradient;
      // An end that is zero but for rounding is written as zero.
      const end = (value: number): string =>
        formatNumber(Math.abs(value) < 1e-6 * (scale.high - scale.low) ? 0 : value, 4);
      this.legend.append(end(scale.low), ramp, end(scale.high));
    }
    this.draw();
  }

  mark(report: PixelReport | undefined): void {
    this.report = report;
    this.draw();
  }

  fit(): void {
    [this.zoom, this.centre] = [1, [0.5, 0.5]];
    this.draw();
  }

  dispose(): void {
    this.observer.disconnect();
    this.bitmap?.close();
  }

  /** A camcorded picture need not have the camera's. */
  private get size(): number[] {
    return this.bitmap ? [this.bitmap.width, this.bitmap.height] : this.camera.properties.size;
  }

  /** The picture's top-left corner on the canvas, and the size of a pixel, in CSS pixels. */
  private placement(): { left: number; top: number; scale: number } {
    const box = this.canvas.getBoundingClientRect();
    const [width, height] = this.size;
    const scale = this.zoom * Math.min(box.width / width, box.height / height);
    return {
      left: box.width / 2 - this.centre[0] * width * scale,
      top: box.height / 2 - this.centre[1] * height * scale,
      scale,
    };
  }

  /** In pixels from the picture's top-left corner. */
  private pointOf({ clientX, clientY }: MouseEvent): number[] {
    const [box, { left, top, scale }] = [this.canvas.getBoundingClientRect(), this.placement()];
    return [(clientX - box.left - left) / scale, (clientY - box.top - top) / scale];
  }

  private pan(shift: number[]): void {
    const limit = 0.5 - 0.5 / this.zoom;
    this.centre = this.centre.map((value, axis) =>
      Math.min(Math.max(value + shift[axis] / this.size[axis], 0.5 - limit), 0.5 + limit),
    );
    this.draw();
  }

  private listen(events: TileEvents): void {
    const { canvas } = this;
    const atPixel = (event: MouseEvent, action: TileEvents['hover']): void => {
      const [[x, y], [width, height]] = [this.pointOf(event).map(Math.floor), this.size];
      if (x >= 0 && y >= 0 && x < width && y < height) action(x, y);
    };
    canvas.onpointerdown = (event) => {
      this.dragged = 0;
      canvas.setPointerCapture(event.pointerId);
    };
    canvas.onpointermove = (event) => {
      if (this.dragged === undefined) return atPixel(event, events.hover);
      this.dragged += Math.hypot(event.movementX, event.movementY);
      this.pan([event.movementX, event.movementY].map((shift) => -shift / this.placement().scale));
    };
    canvas.onpointerup = (event) => {
      if ((this.dragged ?? Infinity) < CLICK_SLACK_PX) atPixel(event, events.click);
    };
    canvas.onlostpointercapture = () => {
      this.dragged = undefined;
    };
    canvas.onwheel = (event) => {
      event.preventDefault();
      const before = this.pointOf(event);
      const most = (this.zoom * MOST_SCREEN_PIXELS_PER_PIXEL) / this.placement().scale;
      this.zoom = Math.max(Math.min(this.zoom * Math.exp(-event.deltaY / 400), most), 1);
      this.pan(this.pointOf(event).map((after, axis) => before[axis] - after));
    };
  }

  private draw(): void {
    const { canvas, bitmap, report } = this;
    const box = canvas.getBoundingClientRect();
    canvas.width = Math.round(box.width * devicePixelRatio);
    canvas.height = Math.round(box.height * devicePixelRatio);
    const context = canvas.getContext('2d');
    if (!context || !bitmap) return;
    const { left, top, scale } = this.placement();
    context.scale(devicePixelRatio, devicePixelRatio);
    context.translate(left, top);
    context.imageSmoothingEnabled = scale * devicePixelRatio < 2;
    context.imageSmoothingQuality = 'high';
    context.rect(0, 0, bitmap.width * scale, bitmap.height * scale);
    context.clip();
    context.fillStyle = context.createPattern(MISS_PATTERN, 'repeat') ?? '';
    context.fill();
    context.drawImage(bitmap, 0, 0, bitmap.width * scale, bitmap.height * scale);
    if (report) this.drawMarks(context, report, scale);
  }

  private drawMarks(context: CanvasRenderingContext2D, report: PixelReport, scale: number): void {
    const at = (x: number, y: number): [number, number] => [(x + 0.5) * scale, (y + 0.5) * scale];
    const stroke = (path: Path2D, color: string, dash: number[] = []): void => {
      context.setLineDash(dash);
      for (const [strokeStyle, lineWidth] of [
        ['#fffd', 4],
        [color, 2],
      ] as const)
        Object.assign(context, { strokeStyle, lineWidth }).stroke(path);
    };
    const sight = report.others.find(({ camera }) => camera === this.index);
    const curve = new Path2D();
    for (const run of sight?.epipolar ?? []) {
      curve.moveTo(...at(run[0], run[1]));
      for (let i = 2; i < run.length; i += 2) curve.lineTo(...at(run[i], run[i + 1]));
    }
    stroke(curve, cameraColor(report.camera));
    const pixel = report.camera === this.index ? [report.x, report.y] : sight?.match;
    if (!pixel) return;
    const [x, y] = at(pixel[0], pixel[1]);
    const radius = Math.max(scale / 2, 7);
    const mark = new Path2D(
      sight ? '' : `M${x} ${y - radius}v-8M${x} ${y + radius}v8M${x - radius} ${y}h-8M${x + radius} ${y}h8`,
    );
    mark.moveTo(x + radius, y);
    mark.arc(x, y, radius, 0, 2 * Math.PI);
    stroke(mark, PROBE_COLOR, sight?.isVisible === false ? [3, 4] : []);
  }
}

import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { CameraSpec } from '../../camera/spec.js';
import { decodeNpy } from '../../formats/npy.js';
import { cssGradient } from '../../image/color-map.js';
import type { Claim } from '../../support/claim.js';
import { type Html, html, htmlPage, jsonScript } from '../../support/html.js';
import { formatCount } from '../../support/limits.js';
import { packagePath } from '../../support/package-files.js';
import { frameFile, type Manifest, type Series } from '../manifest.js';
import { calibrationView, figure } from './calibration-view.js';
import { LOOKS } from './looks.js';
import { colorMapUrl, imageUrl, labelColor, type Scale, samplePass, scaleOf, untrustedUrl } from './previews.js';

/** The page embeds about this many pictures at most, from frames spread evenly over the run. */
const MOST_PREVIEWS = 400;
const MOST_PREVIEWED_FRAMES = 24;
const MOST_CAMERAS = 24;

/** What the page's script needs of a figure: PNG files to link to, or pictures by frame. */
type FigureData = { folder: string; count: number } | { previews: [number, string][] };

class ReportBuilder {
  readonly figures: FigureData[] = [];
  private readonly frames: number[];

  constructor(
    private readonly root: string,
    private readonly manifest: Manifest,
    private readonly signal: AbortSignal | undefined,
  ) {
    const affordable = Math.max(2, Math.floor(MOST_PREVIEWS / (2 * manifest.series.length)));
    const count = Math.min(manifest.frames, affordable, MOST_PREVIEWED_FRAMES);
    this.frames = Array.from({ length: count }, (_, i) =>
      Math.round((i * (manifest.frames - 1)) / Math.max(count - 1, 1)),
    );
  }

  async cameraSection(camera: CameraSpec): Promise<Html> {
    const own = this.manifest.series.filter(
      ({ folder }) => folder.split('/').length === 2 && folder.startsWith(`${camera.name}/`),
    );
    const [images, maps]: Html[][] = [[], []];
    for (const series of own) {
      this.signal?.throwIfAborted();
      if (series.extension === 'png') images.push(await this.imageFigure(series, camera.sensor.bits));
      else if (series.folder.endsWith('/trusted')) images.push(await this.trustFigure(series, camera));
      else maps.push(...(await this.passFigures(series)));
    }
    return html`<section><h2>${camera.name}</h2>
<div class="camera"><div>${images}</div><div>${calibrationView(camera, this.manifest.units)}</div></div>
<div class="grid">${maps}</div></section>`;
  }

  private framesOf({ count }: Series): number[] {
    return [...new Set(this.frames.map((frame) => Math.min(frame, count - 1)))];
  }

  private addFigure(data: FigureData, title: string, legend?: Html): Html {
    return html`<figure data-index="${this.figures.push(data) - 1}"><img alt="${title}"><figcaption><b>${title}</b><span class="other"></span>${legend}</figcaption></figure>`;
  }

  private async imageFigure(series: Series, bits: number): Promise<Html> {
    const { folder, count } = series;
    const title = folder.split('/')[1];
    if (bits === 8 || bits === 16)
      return this.addFigure({ folder: folder.split('/').map(encodeURIComponent).join('/'), count }, title);
    const previews: [number, string][] = [];
    for (const frame of this.framesOf(series))
      previews.push([frame, await imageUrl(join(this.root, folder, frameFile(frame, 'png')), bits)]);
    return this.addFigure({ previews }, `${title}, ${bits} bits scaled for display`);
  }

  /** The first frame that has an untrusted pixel is among those shown. */
  private async trustFigure(series: Series, { name, sensor }: CameraSpec): Promise<Html> {
    if (!this.manifest.untrusted)
      return html`<p class="soft">Checked: Cycles drew the surface that truth hit at every pixel.</p>`;
    const maskAt = (frame: number) =>
      decodeNpy(readFileSync(join(this.root, series.folder, frameFile(frame, 'npy')))).data;
    const first = [...Array(series.count).keys()].find((frame) => maskAt(frame).includes(0));
    const previews: [number, string][] = [];
    for (const frame of [...new Set([...this.framesOf(series), first ?? 0])].sort((a, b) => a - b))
      previews.push([
        frame,
        await untrustedUrl(join(this.root, name, 'image', frameFile(frame, 'png')), sensor.bits, maskAt(frame)),
      ]);
    const legend =
      first === undefined
        ? 'all of this camera’s pixels are trusted'
        : `red where Cycles drew something else than truth hit, first in frame ${first}`;
    return this.addFigure({ previews }, 'trusted', html`<div>${legend}</div>`);
  }

  private async passFigures(series: Series): Promise<Html[]> {
    const name = series.folder.split('/')[1];
    const look = LOOKS[name.split('-')[0]];
    if (!look) return [];
    const frames = this.framesOf(series);
    const samples = frames.map((frame) => samplePass(join(this.root, series.folder, frameFile(frame, 'npy'))));
    const { components } = samples[0];
    const figures: Html[] = [];
    for (let component = 0; component < components; component++) {
      const isMask = components === 1 && name.endsWith('-visible');
      const scale: Scale =
        isMask || look.labels
          ? { kind: isMask ? 'mask' : 'labels' }
          : scaleOf(samples, component, look.signed ?? false);
      const previews = await Promise.all(
        samples.map(
          async (sample, i): Promise<[number, string]> => [frames[i], await colorMapUrl(sample, component, scale)],
        ),
      );
      const unit = look.unit === 'length' ? this.manifest.units : look.unit;
      figures.push(
        this.addFigure(
          { previews },
          components > 1 ? `${name} ${look.components?.[component]}` : name,
          this.legend(name, scale, unit),
        ),
      );
    }
    return figures;
  }

  private legend(name: string, scale: Scale, unit = ''): Html {
    if ('low' in scale) {
      if (Number.isNaN(scale.low)) return html`<div>no values</div>`;
      return html`<div class="bar" style="background: ${cssGradient(scale.kind)}"></div><div class="ends"><span>${figure(scale.low, 4)}</span><span>${unit}</span><span>${figure(scale.high, 4)}</span></div>`;
    }
    if (scale.kind === 'mask') return html`<div>light where the point is seen</div>`;
    if (name !== 'object' || this.manifest.objects.length > 12) return html`<div>a colour for each index</div>`;
    return html`<div>${this.manifest.objects.map((object, i) => html`<span class="swatch" style="background: rgb(${labelColor(i).join(' ')})"></span>${object.name} `)}</div>`;
  }
}

const plural = (count: number, noun: string): string => `${formatCount(count)} ${noun}${count === 1 ? '' : 's'}`;

/** Writes report.html from the files of a finished run. */
export async function writeReport(
  claim: Claim,
  manifest: Manifest,
  cameras: readonly CameraSpec[],
  signal?: AbortSignal,
): Promise<void> {
  const { frames, fps, objects, renderer, warnings } = manifest;
  const builder = new ReportBuilder(claim.folder, manifest, signal);
  const sections: Html[] = [];
  for (const camera of cameras.slice(0, MOST_CAMERAS)) sections.push(await builder.cameraSection(camera));
  const triangles = objects.reduce((sum, object) => sum + object.triangles, 0);
  const engine = renderer.blender ? `Blender ${renderer.blender}` : 'built-in renderer';
  const body = html`<h1>truthcam report</h1>
<p class="soft">${plural(cameras.length, 'camera')} · ${plural(frames, 'frame')} at ${fps} fps · ${plural(objects.length, 'object')}, ${plural(triangles, 'triangle')} · ${engine}, ${plural(renderer.samples, 'sample')} a pixel · truth in ${manifest.precision}. Maps show every few pixels, on one scale for all frames; the .npy files hold every value.</p>
${warnings.map((warning) => html`<p class="warning">${warning}</p>`)}
<div class="player"><button id="play" type="button">Play</button><input id="frame" type="range" min="0" max="${frames - 1}" value="0" aria-label="Frame"><output id="shown"></output></div>
${sections}
${cameras.length > MOST_CAMERAS && html`<p class="soft">Only the first ${MOST_CAMERAS} cameras are shown. cameras.json has them all.</p>`}
${jsonScript('data', { frames, fps, figures: builder.figures })}`;
  const [style, script] = ['page.css', 'page.js'].map((name) =>
    readFileSync(packagePath('dist/dataset/report', name), 'utf8'),
  );
  await claim.write(join(claim.folder, 'report.html'), htmlPage({ title: 'truthcam report', body, style, script }));
}

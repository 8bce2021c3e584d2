import type { Camera } from '../../camera/camera.js';
import { median } from '../../math/statistics.js';
import type { Board } from '../../stereo/board.js';
import type { Calibration, FittedView } from '../../stereo/calibrate/calibrate.js';
import { COVERAGE_CELLS, coverageCounts } from '../../stereo/calibrate/diagnose.js';
import type { Rectification } from '../../stereo/rectify.js';
import { transferPixels } from '../../stereo/remap.js';
import { type Html, html, htmlPage } from '../../support/html.js';
import type { ImageSet } from './image-sets.js';
import type { Previews } from './pictures.js';
import { headline, parameterRows } from './summary.js';

export interface ReportContent {
  board: Board;
  sets: readonly ImageSet[];
  calibration: Calibration;
  rectification?: Rectification;
  /** By view and camera. */
  previews: Previews[][];
}

type Sighting = NonNullable<FittedView['sightings'][number]>;

const STYLE = `
.panels { display: grid; gap: 20px; grid-template-columns: repeat(auto-fit, minmax(280px, 1fr)); align-items: start; }
.views { display: grid; gap: 16px; grid-template-columns: repeat(auto-fill, minmax(min(520px, 100%), 1fr)); }
.pair { position: relative; display: flex; gap: 2px; }
.pair img { flex: 1; min-width: 0; align-self: start; }
.pair.vertical { flex-direction: column; width: 60%; }
.pair.ruled::after { content: ""; position: absolute; inset: 0; background: repeating-linear-gradient(#00e676 0 1px, #0000 1px 20px); opacity: .75; }
.pair.ruled.vertical::after { background: repeating-linear-gradient(90deg, #00e676 0 1px, #0000 1px 20px); }
svg { display: block; width: 100%; border: 1px solid var(--line); }
svg path, svg circle { fill: none; stroke: var(--accent); stroke-linecap: round; vector-effect: non-scaling-stroke; }
svg .guide { stroke: var(--soft); } svg rect { fill: var(--accent); }
.bar { display: inline-block; height: 9px; margin-right: 8px; background: var(--accent); }
`;

/** One path through a short stroke for every feature. */
function strokes(sightings: Sighting[], stroke: (x: number, y: number, dx: number, dy: number) => number[]): string {
  return sightings
    .flatMap(({ pixels, residuals }) =>
      Array.from({ length: pixels.length / 2 }, (_, i) => {
        const values = stroke(pixels[2 * i], pixels[2 * i + 1], residuals[2 * i], residuals[2 * i + 1]);
        const [x, y, dx, dy] = values.map((value) => value.toFixed(1));
        return `M${x} ${y}l${dx} ${dy}`;
      }),
    )
    .join('');
}

function coverageChart({ width, height }: Camera, sightings: Sighting[], gain: number): Html {
  const counts = coverageCounts(
    width,
    height,
    sightings.map(({ pixels }) => pixels),
  );
  const [w, h, most] = [width / COVERAGE_CELLS, height / COVERAGE_CELLS, Math.max(...counts)];
  const cells = counts.map(
    (count, i) =>
      count > 0 &&
      html`<rect x="${(i % COVERAGE_CELLS) * w}" y="${Math.floor(i / COVERAGE_CELLS) * h}" width="${w}" height="${h}" opacity="${(0.08 + (0.2 * count) / most).toFixed(2)}"/>`,
  );
  return html`<svg viewBox="0 0 ${width} ${height}" role="img" aria-label="Coverage and residuals">${cells}
<path d="${strokes(sightings, (x, y, dx, dy) => [x, y, gain * dx, gain * dy])}"/>
<path stroke-width="2.5" d="${strokes(sightings, (x, y) => [x, y, 0, 0])}"/></svg>`;
}

function cameraSection(calibration: Calibration, index: number): Html {
  const camera = calibration.cameras[index];
  const { rms, coverage } = calibration.quality[index];
  const sightings = calibration.views.flatMap((view) => view.sightings[index] ?? []);
  const ring = Number(Math.max(2 * rms, 0.001).toPrecision(1));
  const gain = Number((camera.width / 50 / ring).toPrecision(1));
  const scatter = strokes(sightings, (_x, _y, dx, dy) => [(60 * dx) / ring, (60 * dy) / ring, 0, 0]);
  return html`<section><h2>${camera.name}</h2><div class="panels">
<table><tr><th>Image</th><td>${camera.width} × ${camera.height}</td></tr><tr><th>Lens</th><td>${camera.distortion.model}</td></tr>
${parameterRows(calibration, index).map(([name, value]) => html`<tr><th>${name}</th><td>${value}</td></tr>`)}</table>
<figure>${coverageChart(camera, sightings, gain)}<figcaption>Coverage: ${Math.round(100 * coverage)} % of the image. Residuals are drawn ${gain} times as long; a pattern in them means that the model or the board is off.</figcaption></figure>
<figure><svg viewBox="-160 -120 320 240" role="img" aria-label="Residuals"><path class="guide" d="M-160 0H160M0 -120V120"/><circle class="guide" r="60"/><path stroke-width="3" opacity=".6" d="${scatter}"/></svg>
<figcaption>Residuals: ${rms.toFixed(3)} px RMS. The circle's radius is ${ring} px.</figcaption></figure></div></section>`;
}

/** The RMS distance across the epipolar lines between a view's rectified matches. */
function rectifiedError(
  { sightings }: FittedView,
  cameras: Camera[],
  rectification: Rectification,
): number | undefined {
  const [one, other] = sightings.map(
    (own, k) => own && transferPixels(cameras[k], rectification.cameras[k], own.pixels),
  );
  if (!one || !other) return undefined;
  const across = rectification.layout === 'horizontal' ? 1 : 0;
  const sum = one.reduce((total, value, i) => total + (i % 2 === across ? (value - other[i]) ** 2 : 0), 0);
  return Math.sqrt((2 * sum) / one.length);
}

function viewTable({ sets, calibration, rectification }: ReportContent): Html {
  const { views, dropped, cameras } = calibration;
  const usual = median(views.flatMap(({ sightings }) => sightings.flatMap((own) => own?.rms ?? [])));
  const cell = (error: number | undefined, absent: string): Html =>
    error === undefined
      ? html`<td class="soft">${absent}</td>`
      : html`<td><span class="bar" style="width: ${Math.min(Math.round((50 * error) / usual), 200)}px"></span>${error.toFixed(3)}</td>`;
  const rows = sets[0].files.map((file) => {
    const view = views.find(({ name }) => name === file);
    const cells = view
      ? [
          ...view.sightings.map((own) => cell(own?.rms, 'board not found')),
          rectification && cell(rectifiedError(view, cameras, rectification), ''),
        ]
      : html`<td colspan="3">Dropped: ${dropped.find(({ name }) => name === file)?.reason}</td>`;
    return html`<tr><th>${file}</th>${cells}</tr>`;
  });
  return html`<section><h2>RMS error of each view, in pixels</h2><table id="views">
<tr><th>View</th>${sets.map(({ name }) => html`<th>${name}</th>`)}${rectification && html`<th>across the rectified lines</th>`}</tr>${rows}</table></section>`;
}

function gallery({ sets, previews }: ReportContent, kind: keyof Previews, title: string, style: string): Html {
  const figures = previews.map((pair, view) => {
    const names = sets.map(({ files }) => files[view]);
    const images = pair.map((own, camera) => html`<img src="${own[kind]}" alt="${names[camera]}">`);
    return html`<figure><div class="pair ${style}">${images}</div><figcaption>${names.join(' and ')}</figcaption></figure>`;
  });
  return html`<section id="${kind}"><h2>${title}</h2><div class="views">${figures}</div></section>`;
}

/** The report of a calibration, as one page that needs no other file. */
export function calibrationReport(content: ReportContent): string {
  const { board, calibration, rectification } = content;
  const body = html`<h1>Calibration</h1>
<p>${headline(calibration)}. <span class="soft">Board: ${board.pattern ?? 'chessboard'}, ${board.size.join(' × ')}, spacing ${board.spacing}. ± is one standard deviation.</span></p>
${calibration.warnings.map((warning) => html`<p class="warning">${warning}</p>`)}
${calibration.cameras.map((_, index) => cameraSection(calibration, index))}
${viewTable(content)}
${rectification && gallery(content, 'rectified', 'Rectified pairs', `ruled ${rectification.layout}`)}
${gallery(content, 'corners', 'Features found', '')}`;
  return htmlPage({ title: 'truthcam calibration', body, style: STYLE });
}

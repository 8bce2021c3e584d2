import { cameraFromSpec } from '../../camera/camera.js';
import { distortionField } from '../../camera/distortion-field.js';
import { centreOf } from '../../camera/pose.js';
import type { CameraSpec } from '../../camera/spec.js';
import { type Html, html } from '../../support/html.js';

export const figure = (value: number, digits = 7): string =>
  String(Number(value.toPrecision(digits))).replace('-', '−');
const figures = (values: readonly number[]): string =>
  values.map((value) => figure(Math.abs(value) < 1e-12 ? 0 : value)).join(', ');

/** Nested settings as `key value` text. */
function describe(settings: object): string {
  return Object.entries(settings)
    .filter(([, value]) => value !== undefined)
    .map(([key, value]) => (typeof value === 'object' ? `${key} (${describe(value)})` : `${key} ${value}`))
    .join(', ');
}

/** Strokes from where an ideal lens would put each ray to a dot where this one does. */
function distortionPlot(spec: CameraSpec): Html {
  const [width, height] = spec.size;
  const { pixels, displacements, largest, columns, reference } = distortionField(cameraFromSpec(spec), 17);
  const cell = width / (columns - 1);
  const enlargement = largest > 1e-9 ? Number((cell / largest).toPrecision(1)) : 1;
  const marks = Array.from({ length: pixels.length / 2 }, (_, i) => {
    const [x, y] = [pixels[2 * i].toFixed(1), pixels[2 * i + 1].toFixed(1)];
    const [dx, dy] = [0, 1].map((axis) => (-enlargement * displacements[2 * i + axis]).toFixed(2));
    return dx === 'NaN'
      ? html`<circle cx="${x}" cy="${y}" r="${cell / 8}" class="invalid"/>`
      : html`<path d="M${x} ${y}l${dx} ${dy}"/><circle cx="${x}" cy="${y}" r="${cell / 14}"/>`;
  });
  return html`<figure class="distortion">
<svg viewBox="${-1.5 * cell} ${-1.5 * cell} ${width + 3 * cell} ${height + 3 * cell}" role="img" aria-label="Distortion field">
<rect width="${width - 1}" height="${height - 1}"/>${marks}</svg>
<figcaption>Distortion, up to ${figure(largest, 3)} px. Each stroke runs from the ideal (${reference}) place to a dot at the real one, drawn at ${enlargement}× its length.${displacements.some(Number.isNaN) && ' Red rings are outside the valid field.'}</figcaption>
</figure>`;
}

export function calibrationView(spec: CameraSpec, units: string): Html {
  const { size, projection, intrinsics, distortion, poses, sensor, shutter, optics, camcorder } = spec;
  const { extrinsic } = cameraFromSpec(spec);
  const rows: [string, string | undefined][] = [
    ['Size', `${size.join(' × ')} px${projection === 'orthographic' ? ', orthographic' : ''}`],
    ['fx, fy', figures([intrinsics.fx, intrinsics.fy])],
    ['cx, cy', figures([intrinsics.cx, intrinsics.cy])],
    ['Skew', figure(intrinsics.skew)],
    [
      'Distortion',
      [distortion.model, distortion.parameters?.length ? figures(distortion.parameters) : []].flat().join(': '),
    ],
    ['Constants', distortion.constants && figures(distortion.constants)],
    ['rvec', figures(extrinsic.parameters.slice(0, 3))],
    ['tvec', `${figures(extrinsic.parameters.slice(3))} ${units}`],
    [
      'Position',
      `${figures(centreOf(extrinsic.cameraFromWorld))} ${units}${poses ? ` (the first of ${poses.length} poses)` : ''}`,
    ],
    ['Sensor', describe(sensor)],
    ['Shutter', shutter && `${describe(shutter)} (ms)`],
    ['Optics', optics && describe(optics)],
    ['Camcorder', camcorder],
  ];
  const table = html`<table>${rows.map(([name, value]) => value !== undefined && html`<tr><th>${name}</th><td>${value}</td></tr>`)}</table>`;
  return html`${table}${distortion.model !== 'none' && distortionPlot(spec)}`;
}

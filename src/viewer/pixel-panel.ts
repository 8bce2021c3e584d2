import type { PixelReport, ViewScene } from '../live/http/view-types.js';
import { byId, element, formatNumber } from './dom.js';

/** The row's `data-values` and tooltip hold the numbers in full. */
function row(
  key: string,
  label: string,
  values: number[],
  text = values.map((value) => formatNumber(value, values.length > 2 ? 5 : 6)).join('  '),
) {
  const cell = element('dd', '', text);
  Object.assign(cell.dataset, { key, values: JSON.stringify(values) });
  cell.title = values.join(', ');
  return [element('dt', '', label), cell];
}

/** Lists the truth of the probed pixel. */
export function showPixel(scene: ViewScene, report: PixelReport | undefined, pass: string, isPinned: boolean): void {
  const [list, place] = [byId('pixel'), byId('pixel-place')];
  place.textContent = report
    ? `${isPinned ? 'pinned · ' : ''}${scene.cameras[report.camera].name} (${report.x}, ${report.y}) · frame ${report.frame}`
    : '';
  byId('distrust').hidden = report?.isTrusted !== false;
  if (!report) {
    const hint =
      pass === 'camcorded'
        ? 'A camcorder moves the pixels, so truth does not lie on this picture. Choose image to read it.'
        : 'Point at a picture to read its truth. Click to pin the pixel.';
    list.replaceChildren(element('p', 'soft', hint));
    return;
  }
  const { values, others, isTrusted } = report;
  const labels: Record<string, string> = {
    triangle: 'Triangle',
    barycentric: 'Barycentric',
    depth: `Depth (${scene.units})`,
    position: 'World',
  };
  const unit = scene.passes.find(({ name }) => name === pass)?.unit;
  if (pass !== 'object' && pass !== 'match')
    labels[pass] ??= `${pass[0].toUpperCase()}${pass.slice(1)}${unit ? ` (${unit})` : ''}`;
  const { object } = values;
  const rows = [
    ...(object ? row('object', 'Object', object, `${scene.objects[object[0]]?.name} (${object[0]})`) : []),
    ...Object.entries(labels).flatMap(([key, label]) => (values[key] ? row(key, label, values[key]) : [])),
    ...(isTrusted === undefined ? [] : row('trusted', 'Trusted', [Number(isTrusted)], isTrusted ? 'yes' : 'no')),
    ...others.flatMap(({ camera, match, isVisible }) => {
      const { name } = scene.cameras[camera];
      const note = isVisible === false ? ' unseen' : '';
      return match
        ? row(`match-${name}`, `In ${name}`, match, `${match.map((v) => v.toFixed(3)).join('  ')}${note}`)
        : [];
    }),
  ];
  const isMiss = Object.keys(values).every((name) => name.endsWith('-visible'));
  list.replaceChildren(...(isMiss ? [element('p', 'soft', 'No surface is known at this pixel.')] : []), ...rows);
}

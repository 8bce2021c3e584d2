import { colorAt } from '../../image/color-map.js';
import { encodePng } from '../../image/image-file.js';
import { zernikeCount, zernikeOrder } from '../../math/zernike-index.js';
import { label, paintDisc, plotCurves, shortNumber, svgOf, type ZernikeView } from './drawing.js';

const HEADING = 56;
const NARROWEST = 620;

function titleOf({ radial, order, rhoDerivative, thetaDerivative }: ZernikeView): string {
  const derivatives = [
    rhoDerivative > 0 && `${rhoDerivative} in ρ`,
    thetaDerivative > 0 && `${thetaDerivative} in θ`,
  ].filter(Boolean);
  const tail = derivatives.length > 0 ? `, derivative ${derivatives.join(' and ')}` : '';
  return `${radial ? 'Radial' : 'Zernike'} polynomials to order ${order}${tail}`;
}

/** One panel for each frequency m, with a curve for each order. */
function radialChart(view: ZernikeView): string {
  const [panelWidth, panelHeight] = [460, 320];
  const columns = Math.ceil(Math.sqrt(view.order + 1));
  const panels = Array.from({ length: view.order + 1 }, (_, m) => {
    const pairs = Array.from({ length: ((view.order - m) >> 1) + 1 }, (_, k): [number, number] => [m + 2 * k, m]);
    const place = `${(m % columns) * panelWidth} ${HEADING + 12 + Math.floor(m / columns) * panelHeight}`;
    const plot = plotCurves(pairs, view, panelWidth, panelHeight - 24);
    return `<g transform="translate(${place})">${label(panelWidth / 2 - 16, 6, `m = ${m}`, 14)}${plot}</g>`;
  });
  const width = Math.max(columns * panelWidth, NARROWEST);
  return svgOf(
    width,
    HEADING + Math.ceil(panels.length / columns) * panelHeight,
    label(width / 2, 32, titleOf(view), 18) + panels.join(''),
  );
}

function colorScale(x: number, y: number): string {
  const stops = Array.from(
    { length: 9 },
    (_, i) => `<stop offset="${i / 8}" stop-color="rgb(${colorAt('diverging', i / 8)})"/>`,
  );
  const bar = `<linearGradient id="scale">${stops.join('')}</linearGradient><rect x="${x - 120}" y="${y}" width="240" height="12" fill="url(#scale)"/>`;
  const ticks = ['−limit', '0', '+limit'].map((text, i) => label(x + 120 * (i - 1), y + 28, text, 12));
  return (
    bar +
    ticks.join('') +
    label(x, y + 48, "Each disc's limit stands under it. θ runs anticlockwise from the right.", 12)
  );
}

/** The usual pyramid: a row for each order n. */
async function discChart(view: ZernikeView): Promise<string> {
  const side = view.order > 12 ? 96 : 140;
  const [cellWidth, cellHeight] = [side + 24, side + 46];
  const width = Math.max((view.order + 1) * cellWidth + 24, NARROWEST);
  const cells: string[] = [];
  for (let index = 0; index < zernikeCount(view.order); index++) {
    const { n, m } = zernikeOrder(index);
    const { rgba, limit } = paintDisc(n, m, view, side);
    const png = await encodePng({ width: side, height: side, channels: 4, data: rgba }, 6);
    const [x, y] = [(width + m * cellWidth) / 2, HEADING + n * cellHeight];
    cells.push(
      `<image x="${x - side / 2}" y="${y}" width="${side}" height="${side}" href="data:image/png;base64,${png.toString('base64')}"/>`,
      `<circle cx="${x}" cy="${y + side / 2}" r="${(side - 1) / 2}" fill="none" stroke="#98a2b3"/>`,
      label(x, y + side + 17, `Z(${n}, ${shortNumber(m)})`),
      label(x, y + side + 32, `j = ${index} · limit ${shortNumber(limit)}`, 11),
    );
  }
  const bottom = HEADING + (view.order + 1) * cellHeight;
  return svgOf(
    width,
    bottom + 72,
    label(width / 2, 32, titleOf(view), 18) + cells.join('') + colorScale(width / 2, bottom + 6),
  );
}

/** A labelled chart of every polynomial up to an order, as SVG. */
export const chartOf = async (view: ZernikeView): Promise<string> =>
  view.radial ? radialChart(view) : discChart(view);

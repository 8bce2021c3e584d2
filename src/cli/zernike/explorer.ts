import { radialZernikeFormula, zernikeFormula } from '../../math/zernike-formula.js';
import { zernikeIndex } from '../../math/zernike-index.js';
import { paintDisc, plotCurves, shortNumber, svgOf } from './drawing.js';

const element = <T extends HTMLElement>(id: string): T => document.getElementById(id) as T;
const input = (id: string): HTMLInputElement => element(id);

function redraw(): void {
  const radial = input('radial').checked;
  const n = input('n').valueAsNumber;
  const wanted = Math.max(-n, Math.min(n, input('m').valueAsNumber));
  const m = (n - wanted) % 2 === 0 ? wanted : wanted + 1;
  // A slider steps from its minimum, so this leaves it only the frequencies that exist.
  Object.assign(input('m'), { min: -n, max: n, value: m });
  input('dt').disabled = radial;
  const view = {
    radial,
    order: n,
    rhoDerivative: input('dr').valueAsNumber,
    thetaDerivative: radial ? 0 : input('dt').valueAsNumber,
  };
  for (const id of ['n', 'm', 'dr', 'dt']) element(`${id}-value`).textContent = input(id).value;

  const formula = radial ? radialZernikeFormula(n, Math.abs(m), view) : zernikeFormula(n, m, view);
  element('name').textContent = radial ? `R(${n}, ${Math.abs(m)})` : `Z(${n}, ${m}), index ${zernikeIndex(n, m)}`;
  element('text').textContent = formula.text;
  element('latex').textContent = formula.latex;
  element('curve').innerHTML = svgOf(560, 360, plotCurves([[n, Math.abs(m)]], view, 560, 360));
  element('disc-figure').hidden = radial;
  if (radial) return;
  const canvas = element<HTMLCanvasElement>('disc');
  const { rgba, limit } = paintDisc(n, m, view, canvas.width);
  canvas.getContext('2d')?.putImageData(new ImageData(new Uint8ClampedArray(rgba), canvas.width), 0, 0);
  element('low').textContent = shortNumber(-limit);
  element('high').textContent = shortNumber(limit);
}

/** Runs in the interactive page. */
export function startExplorer(): void {
  document.addEventListener('input', redraw);
  redraw();
}

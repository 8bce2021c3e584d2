import { readFileSync } from 'node:fs';
import { cssGradient } from '../../image/color-map.js';
import { type Html, html, htmlPage } from '../../support/html.js';
import { packagePath } from '../../support/package-files.js';
import type { ZernikeView } from './drawing.js';

/** The page runs the library's own code. Each module comes after those that it imports. */
const MODULES = [
  ...['image/color-map', 'math/jet', 'math/zernike-index', 'math/zernike-recurrence', 'math/zernike'],
  ...['math/zernike-formula', 'cli/zernike/drawing', 'cli/zernike/explorer'],
];

const STYLE = `
.controls { display: grid; grid-template-columns: max-content minmax(120px, 420px) 3em; gap: 6px 14px; align-items: center; }
.plots { display: flex; flex-wrap: wrap; gap: 32px; }
.scale { height: 12px; margin-top: 8px; background: ${cssGradient('diverging')}; }
.ends { display: flex; justify-content: space-between; }
svg { height: auto; border-radius: 6px; } code { overflow-wrap: anywhere; }
`;

function script(): string {
  const sources = MODULES.map((module) => readFileSync(packagePath('dist', `${module}.js`), 'utf8'));
  return `{\n${sources.join('\n').replace(/^import [^;]*;$|^export /gm, '')}\nstartExplorer();\n}`;
}

function slider(id: string, text: string, [min, max, value, step = 1]: number[]): Html {
  return html`<label for="${id}">${text}</label>
<input id="${id}" type="range" min="${min}" max="${max}" step="${step}" value="${value}"><output id="${id}-value"></output>`;
}

/** A page with sliders for one polynomial, which starts at `view`. */
export function explorerPage({ radial, order, rhoDerivative, thetaDerivative }: ZernikeView): string {
  const body = html`<h1>Zernike polynomials</h1>
<section class="controls">
${slider('n', 'Order n', [0, 50, order])}
${slider('m', 'Frequency m', [-order, order, order % 2, 2])}
${slider('dr', 'Derivative in ρ', [0, Math.max(6, rhoDerivative), rhoDerivative])}
${slider('dt', 'Derivative in θ', [0, Math.max(6, thetaDerivative), thetaDerivative])}
<label><input id="radial" type="checkbox" ${radial && 'checked'}> Radial part only</label>
</section>
<section><h2 id="name"></h2><div class="plots">
<figure id="disc-figure"><canvas id="disc" width="320" height="320"></canvas><div class="scale"></div>
<figcaption class="ends"><span id="low"></span><span>0</span><span id="high"></span></figcaption>
<figcaption>θ runs anticlockwise from the right.</figcaption></figure>
<figure><div id="curve"></div><figcaption>The radial part.</figcaption></figure>
</div>
<h3>Formula</h3><code id="text"></code><h3>LaTeX</h3><code id="latex"></code></section>`;
  return htmlPage({ title: 'Zernike polynomials', body, style: STYLE, script: script() });
}

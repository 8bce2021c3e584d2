import { spawn } from 'node:child_process';
import { extname, resolve } from 'node:path';
import { writeAtomically } from '../../support/atomic.js';
import { InputError } from '../../support/errors.js';
import { Html, htmlPage } from '../../support/html.js';
import { findProgram } from '../../support/programs.js';
import { chartOf } from './chart.js';
import { explorerPage } from './explorer-page.js';

export interface ZernikeFlags {
  radial?: boolean;
  n: number;
  rho_derivative: number;
  theta_derivative: number;
  interactive?: boolean;
  out?: string;
}

function openInBrowser(path: string): void {
  const openers: Record<string, string> = { darwin: 'open', win32: 'explorer' };
  const opener = findProgram(openers[process.platform] ?? 'xdg-open');
  if (!opener) return;
  // The path is printed too, so a browser that fails to start loses nothing.
  spawn(opener, [resolve(path)], { detached: true, stdio: 'ignore' })
    .on('error', () => undefined)
    .unref();
}

async function contentOf(flags: ZernikeFlags, extension: string): Promise<string | Uint8Array> {
  const view = {
    radial: Boolean(flags.radial),
    order: flags.n,
    rhoDerivative: flags.rho_derivative,
    thetaDerivative: flags.theta_derivative,
  };
  if (flags.interactive) return explorerPage(view);
  if (view.radial && view.thetaDerivative > 0)
    throw new InputError('radial polynomials do not depend on θ. Leave out -r or -dt.');
  const svg = await chartOf(view);
  if (extension === '.svg') return svg;
  if (extension === '.html')
    return htmlPage({ title: 'Zernike polynomials', body: new Html(svg), style: 'svg { height: auto; }' });
  const { default: sharp } = await import('sharp');
  return sharp(Buffer.from(svg), { unlimited: true }).png().toBuffer();
}

export async function runZernike(flags: ZernikeFlags): Promise<void> {
  const extensions = flags.interactive ? ['.html'] : ['.png', '.svg', '.html'];
  const path = flags.out ?? `out/zernike${extensions[0]}`;
  const extension = extname(path).toLowerCase();
  if (!extensions.includes(extension))
    throw new InputError(`${path}: the name must end in ${extensions.join(' or ')}.`);
  await writeAtomically(path, await contentOf(flags, extension));
  console.log(path);
  if (flags.interactive && flags.out === undefined) openInBrowser(path);
}

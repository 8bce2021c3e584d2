import { randomBytes } from 'node:crypto';
import { readdirSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { packagePath } from '../../support/package-files.js';
import { type Exchange, HttpError } from './exchange.js';

/** Modules import each other without a query, so the page's own requests carry the token as `/key/TOKEN/…`. */
export const KEY_FOLDER = 'key';

const THREE_FILES = ['build/three.module.js', 'build/three.core.js', 'examples/jsm/controls/OrbitControls.js'];

const viewerPath = (...parts: string[]): string => packagePath('dist', 'viewer', ...parts);

export function servePage(exchange: Exchange, token: string): void {
  const nonce = randomBytes(16).toString('hex');
  const page = readFileSync(viewerPath('index.html'), 'utf8')
    .replace('%BASE%', `/${KEY_FOLDER}/${token}/`)
    .replace('%NONCE%', nonce);
  const policy = `default-src 'self'; script-src 'self' 'nonce-${nonce}'; img-src 'self' data:; frame-ancestors 'none'`;
  exchange.send('text/html; charset=utf-8', page, { 'Content-Security-Policy': policy });
}

/** A request picks from a list of files: no part of it is ever joined to a path unchecked. */
export function serveAsset(exchange: Exchange, folder: 'viewer' | 'three', file: string): void {
  const root = folder === 'viewer' ? viewerPath() : dirname(dirname(createRequire(import.meta.url).resolve('three')));
  const known = folder === 'viewer' ? readdirSync(root).filter((name) => /\.(js|css)$/.test(name)) : THREE_FILES;
  if (!known.includes(file)) throw new HttpError(404, 'Not found.');
  exchange.send(`text/${file.endsWith('.css') ? 'css' : 'javascript'}; charset=utf-8`, readFileSync(join(root, file)));
}

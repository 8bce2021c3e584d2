import { pathToFileURL } from 'node:url';
import { chromium } from 'playwright-core';
import { expect } from 'vitest';
import { needProgram } from './programs.js';

/** Opens a page from disk in real Chromium, runs `use`, and checks that it logged no error and used no network. */
export async function withPage(context, file, use) {
  const browser = await chromium.launch({ executablePath: needProgram(context, 'chromium'), args: ['--disable-quic'] });
  try {
    const page = await browser.newPage({ viewport: { width: 1400, height: 1000 } });
    const faults = [];
    page.on('pageerror', (error) => faults.push(error.message));
    page.on('console', (message) => message.type() === 'error' && faults.push(message.text()));
    page.on('request', (request) => /^(file|data|blob):/.test(request.url()) || faults.push(request.url()));
    await page.goto(pathToFileURL(file).href);
    await use(page);
    expect(faults).toEqual([]);
  } finally {
    await browser.close();
  }
}

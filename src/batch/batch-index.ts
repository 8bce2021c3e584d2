import { join } from 'node:path';
import { jobName } from '../dataset/manifest.js';
import { type Html, html, htmlPage } from '../support/html.js';
import { formatCount } from '../support/limits.js';
import type { JobList } from './batch-file.js';
import type { BatchState, ClaimedBatch } from './batch-folder.js';

/** A browser slows down with more. The CSV has them all. */
const MOST_SHOWN = 5000;

const textOf = (value: unknown): string => (typeof value === 'string' ? value : (JSON.stringify(value) ?? ''));

/** A spreadsheet would run text that starts like a formula, so that gets an apostrophe. Numbers stay numbers. */
function csvCell(value: unknown): string {
  const text =
    typeof value !== 'number' && /^\s*[=+\-@]|^[\t\r]/.test(textOf(value)) ? `'${textOf(value)}` : textOf(value);
  return /[",;\t\r\n]/.test(text) ? `"${text.replaceAll('"', '""')}"` : text;
}

const statusOf = ({ done, failed }: BatchState, index: number): string =>
  done.has(index) ? 'done' : failed.has(index) ? 'failed' : 'waiting';

function* csvLines({ count, valuesOf }: JobList, keys: string[], state: BatchState): Generator<string> {
  let text = `${['job', 'status', ...keys, 'error'].map(csvCell).join()}\n`;
  for (let index = 0; index < count; index++) {
    const values = valuesOf(index);
    text += `${[index, statusOf(state, index), ...keys.map((key) => values[key]), state.failed.get(index)].map(csvCell).join()}\n`;
    if (text.length < 65_536) continue;
    yield text;
    text = '';
  }
  yield text;
}

function remarksCell(folder: ClaimedBatch, index: number): Html | undefined {
  const { warnings, untrusted } = folder.remarksOn(index);
  if (warnings.length === 0) return undefined;
  const count = `${warnings.length} warning${warnings.length > 1 ? 's' : ''}`;
  const summary = untrusted > 0 ? `${count}, ${formatCount(untrusted)} untrusted pixels` : count;
  return html`<details><summary>${summary}</summary>${warnings.map((text) => html`<p class="warning">${text}</p>`)}</details>`;
}

function indexPage(folder: ClaimedBatch, { count, valuesOf }: JobList, keys: string[], state: BatchState): string {
  const shown = new Set([
    ...[...state.failed.keys()].slice(0, MOST_SHOWN),
    ...Array(Math.min(count, MOST_SHOWN)).keys(),
  ]);
  const rounded = (value: unknown): string =>
    textOf(typeof value === 'number' && !Number.isInteger(value) ? Number(value.toPrecision(5)) : value);
  const remarks = new Map(
    [...shown].filter((index) => state.done.has(index)).map((index) => [index, remarksCell(folder, index)]),
  );
  const hasRemarks = [...remarks.values()].some(Boolean);
  const rows = [...shown].map((index) => {
    const [name, values] = [jobName(index), valuesOf(index)];
    const picture = state.done.has(index)
      ? html`<a href="${name}/report.html"><img loading="lazy" src="thumbnails/${name}.jpg" alt="Job ${index}"></a>`
      : html`<div class="${state.failed.has(index) ? 'warning' : 'soft'}">${state.failed.get(index) ?? 'waiting'}</div>`;
    return html`<tr><td>${name}</td><td>${picture}</td>${keys.map((key) => html`<td>${rounded(values[key])}</td>`)}${hasRemarks && html`<td>${remarks.get(index)}</td>`}</tr>\n`;
  });
  const body = html`<h1>truthcam batch</h1>
<p class="soft">${formatCount(count)} jobs: ${formatCount(state.done.size)} done, ${formatCount(state.failed.size)} failed. A picture opens that job's report. <a href="batch.csv">batch.csv</a> lists every job${shown.size < count && `; this page shows ${formatCount(shown.size)}`}.</p>
<section><table><thead><tr><th>Job</th><th>First image</th>${keys.map((key) => html`<th>${key}</th>`)}${hasRemarks && html`<th>Warnings</th>`}</tr></thead><tbody>
${rows}</tbody></table></section>`;
  const style =
    'section { overflow-x: auto; } td { vertical-align: middle; overflow-wrap: normal; } img { display: block; max-width: none; height: 96px; border-radius: 4px; } .warning { max-width: 32em; overflow-wrap: anywhere; }';
  return htmlPage({ title: 'truthcam batch', body, style });
}

/** Writes index.html and batch.csv, and returns the page's path. */
export async function writeBatchIndex(folder: ClaimedBatch, jobs: JobList, keys: string[]): Promise<string> {
  const page = join(folder.root, 'index.html');
  const summary = ({ done, failed }: BatchState): string => `${done.size} ${[...failed.keys()]}`;
  // Another shard may end meanwhile, and its newer index must not be replaced by this older one.
  for (let written = '', state = folder.state(); summary(state) !== written; state = folder.state()) {
    await folder.claim.write(join(folder.root, 'batch.csv'), () => csvLines(jobs, keys, state));
    await folder.claim.write(page, indexPage(folder, jobs, keys, state));
    written = summary(state);
    // While other shards still work, the last of them will write it.
    if (folder.state().done.size + folder.state().failed.size < jobs.count) break;
  }
  return page;
}

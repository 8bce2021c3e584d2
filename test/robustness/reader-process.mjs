// Reads the files that its parent names, one at a time, and answers with the outcome and the memory that it took.
import { InputError } from '../../dist/index.js';
import { READERS } from './readers.mjs';

/** The peak shows memory that was used, and the buffers' size also what was only set aside. */
const memory = () => [1024 * process.resourceUsage().maxRSS, process.memoryUsage().arrayBuffers];

process.on('message', async ({ reader, path, wantsResult }) => {
  const before = memory();
  const answer = { warnings: [] };
  try {
    const result = await READERS[reader](path, (warning) => answer.warnings.push(warning));
    if (wantsResult)
      answer.result = JSON.stringify(result, (_, value) => (ArrayBuffer.isView(value) ? [...value] : value));
  } catch (error) {
    if (error instanceof InputError) answer.refusal = error.message;
    else answer.fault = String(error?.stack ?? error).slice(0, 1500);
  }
  process.send({ ...answer, bytes: Math.max(...memory().map((after, i) => after - before[i])) });
});
process.send('ready');

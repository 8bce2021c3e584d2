import { expect, test } from 'vitest';
import { InputError, renderScene, renderScenes } from '../../dist/index.js';
import { createThreadPool } from '../../dist/support/pool.js';
import { example } from '../helpers/scenes.js';

test('an InputError keeps its class on the way from a thread', async () => {
  const pool = createThreadPool('batch/job-thread.js', 1);
  const task = { order: {}, workers: 0, stop: new Int32Array(1) };
  await expect(pool.run(task)).rejects.toSatisfy(
    (error) => error instanceof InputError && /workers/.test(error.message),
  );
  await pool.close();
});

test('an empty name for the output folder is refused, and does not stand for the current one', async () => {
  await expect(renderScene(example('starter.yaml'), { out: '' })).rejects.toThrow(/out is empty/);
  await expect(renderScenes([], { out: '' })).rejects.toThrow(/out is empty/);
});

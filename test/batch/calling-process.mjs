// A process that calls the library whenever it is asked to, so that a test need not start one for each run.
import { renderScene, runBatch } from '../../dist/index.js';

const CALLS = { renderScene, runBatch };

process.on('message', ([name, file, options]) =>
  CALLS[name](file, { workers: 1, ...options }).then(
    () => process.send('done'),
    (error) => process.send(`${error.name}: ${error.message}`),
  ),
);

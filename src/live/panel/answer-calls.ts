import type { Connection } from '../../blender/connection.js';
import { messageOf } from '../../support/errors.js';
import type { CallContext } from './call.js';

/** Progress is sent no oftener than this, in milliseconds. */
const PROGRESS_INTERVAL = 100;

/** Answers a sidebar's calls, one after another. Resolves when its connection has ended and its last call has stopped. */
export async function answerCalls(connection: Connection): Promise<void> {
  const running = new Map<number, AbortController>();
  let queue = Promise.resolve();
  connection.onCall = (message) => {
    const { id } = message;
    if (message.type === 'abort') return running.get(id)?.abort(new Error('Cancelled'));
    const controller = new AbortController();
    running.set(id, controller);
    let lastShown = 0;
    const context: CallContext = {
      connection,
      signal: controller.signal,
      onWarning: (warning) => connection.reply({ type: 'reply', id, warning }),
      onProgress({ done, total, label }) {
        if (Date.now() - lastShown < PROGRESS_INTERVAL) return;
        lastShown = Date.now();
        connection.reply({ type: 'reply', id, fraction: done / total, label });
      },
    };
    queue = queue.then(async () => {
      try {
        const { runCall } = await import('./calls.js');
        connection.reply({ type: 'reply', id, value: await runCall(message.name, message.arguments, context) });
      } catch (error) {
        connection.reply({ type: 'reply', id, error: messageOf(controller.signal.reason ?? error) });
      }
      running.delete(id);
    });
  };
  const reason = await connection.ended;
  for (const controller of running.values()) controller.abort(reason);
  await queue;
}

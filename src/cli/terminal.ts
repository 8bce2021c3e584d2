import type { Progress, RunOptions } from '../support/progress.js';

const BAR_WIDTH = 24;

function formatDuration(seconds: number): string {
  const whole = Math.ceil(seconds);
  if (whole < 60) return `${whole} s`;
  return whole < 3600 ? `${Math.floor(whole / 60)} min ${whole % 60} s` : `${(whole / 3600).toFixed(1)} h`;
}

/** Names from users' files must not steer the terminal. */
export const printable = (text: string): string => text.replace(/[^\P{Cc}\n\t]/gu, '\uFFFD');

/** Shows progress as a bar on a terminal and as plain lines elsewhere, with warnings in between. */
export class ProgressDisplay {
  private first: { time: number; done: number } | undefined;
  private lastShown = Number.NEGATIVE_INFINITY;
  private barIsShown = false;

  constructor(private readonly stream: Pick<NodeJS.WriteStream, 'write' | 'isTTY' | 'columns'> = process.stderr) {}

  show({ done, total, label }: Progress): void {
    const time = performance.now() / 1000;
    this.first ??= { time, done };
    if (done < total && time - this.lastShown < (this.stream.isTTY ? 0.1 : 5)) return;
    this.lastShown = time;
    const fraction = total > 0 ? Math.min(done / total, 1) : 1;
    const pace = (time - this.first.time) / (done - this.first.done);
    const left =
      done < total && pace > 0 && Number.isFinite(pace) ? `  ${formatDuration(pace * (total - done))} left` : '';
    const text = `${String(Math.floor(100 * fraction)).padStart(3)}%${left}  ${printable(label)}`;
    if (this.stream.isTTY) {
      const bar = '█'.repeat(Math.round(fraction * BAR_WIDTH)).padEnd(BAR_WIDTH, '░');
      this.stream.write(`\r${`${bar} ${text}`.slice(0, (this.stream.columns || 80) - 1)}\x1b[K`);
      this.barIsShown = true;
    } else {
      this.stream.write(`${text}\n`);
    }
  }

  warn(message: string): void {
    this.clear();
    this.stream.write(`warning: ${printable(message)}\n`);
  }

  clear(): void {
    if (this.barIsShown) this.stream.write('\r\x1b[K');
    this.barIsShown = false;
  }
}

/** The reason with which Ctrl-C or a termination signal aborts a job. */
export class Interrupted extends Error {}

/** Runs a long job with progress and warnings on standard error. A first Ctrl-C stops it tidily, a second at once. */
export async function runJob<T>(job: (options: Required<RunOptions>) => Promise<T>, afterInterrupt = ''): Promise<T> {
  const display = new ProgressDisplay();
  const controller = new AbortController();
  // On Windows, SIGHUP is a console that closes, and SIGBREAK is Ctrl-Break.
  const signals = ['SIGINT', 'SIGTERM', 'SIGHUP', 'SIGBREAK'] as const;
  let interruptedAt = 0;
  const interrupt = (): void => {
    // npm passes on a Ctrl-C that the terminal has already delivered.
    if (interruptedAt > 0 && Date.now() - interruptedAt > 500) process.exit(1);
    interruptedAt ||= Date.now();
    controller.abort(new Interrupted(`Interrupted. ${afterInterrupt}`.trim()));
  };
  for (const signal of signals) process.on(signal, interrupt);
  try {
    return await job({
      signal: controller.signal,
      onProgress: (progress) => display.show(progress),
      onWarning: (message) => display.warn(message),
    });
  } finally {
    display.clear();
    for (const signal of signals) process.off(signal, interrupt);
  }
}

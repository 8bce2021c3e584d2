// Clusters limit a job's address space (`ulimit -v`), and V8 reserves far more of that than it uses: 10 GB for each
// WebAssembly memory, or 4 GB without its trap handler, and 512 MB for each thread's code.
import { readFileSync } from 'node:fs';
import { setFlagsFromString } from 'node:v8';
import { getEnvironmentData, setEnvironmentData } from 'node:worker_threads';
import { messageOf, RunError } from './errors.js';

export const PAGE_BYTES = 65_536;
/** WebAssembly addresses have 32 bits. */
export const MOST_PAGES = 65_536;
export const NO_TRAP_HANDLER = '--disable-wasm-trap-handler';

/** What Node, libvips and a small scene take together. */
export const LEAST_ADDRESS_SPACE = 2e9;
/** What a thread is given by default, and the least with which it starts. */
const BYTES_PER_THREAD = 0.75e9;
const LEAST_BYTES_PER_THREAD = 0.2e9;
/** A kernel starts with so many pages reserved. Past them, V8 moves it to a larger place. */
const FIRST_PAGES = 512;
const LOCK_KEY = 'truthcam: address space';

function readLimit(): number {
  try {
    return Number(readFileSync('/proc/self/limits', 'utf8').match(/^Max address space\s+(\d+)/m)?.[1] ?? Infinity);
  } catch {
    // Only Linux enforces one.
    return Infinity;
  }
}

/** In bytes. Infinity where there is none. */
export const addressLimit = readLimit();
export const isAddressLimited = addressLimit < Infinity;

export const threadsWithinLimit = Math.max(1, Math.floor((addressLimit - LEAST_ADDRESS_SPACE) / BYTES_PER_THREAD));

export const pagesInShare = (share: number): number =>
  Math.min(Math.max(Math.floor((share * addressLimit) / PAGE_BYTES), FIRST_PAGES), MOST_PAGES);

const hasTrapHandler = (): boolean =>
  ![...process.execArgv, process.env.NODE_OPTIONS].some((flags) => flags?.includes(NO_TRAP_HANDLER)) &&
  !getEnvironmentData(NO_TRAP_HANDLER);

export const describeLimit = (): string =>
  `the address-space limit of ${Number((addressLimit / 1e9).toPrecision(3))} GB (ulimit -v)`;

export function outOfAddressSpace(cause?: unknown): RunError {
  const mend = hasTrapHandler()
    ? `Start Node with NODE_OPTIONS=${NO_TRAP_HANDLER}, or raise the limit.`
    : 'Raise the limit, or use fewer workers or smaller images.';
  return new RunError(`memory has run out under ${describeLimit()}. ${mend}`, { cause });
}

/** V8 ends the whole process if a new thread finds no room, so too many are refused before any starts. */
export function checkThreadCount(count: number): void {
  const most = 2 + Math.floor((addressLimit - LEAST_ADDRESS_SPACE) / LEAST_BYTES_PER_THREAD);
  if (count > most)
    throw new RunError(`${count} workers do not fit in ${describeLimit()}. Raise it, or use ${threadsWithinLimit}.`);
}

/** Whether an error of Node's, V8's or a library's is that of a failed allocation. */
const isAllocationFailure = (error: unknown): boolean =>
  /out of memory|(not|n't|unable to|failed to) (allocate|grow|map segment|create thread)|allocation failed|EAGAIN|ENOMEM/i.test(
    messageOf(error),
  );

/** Under a limit, a failed allocation as an error that names the limit. Any other is returned as it is. */
export const explainAllocation = (error: unknown): unknown =>
  isAddressLimited && isAllocationFailure(error) && !messageOf(error).includes(describeLimit())
    ? outOfAddressSpace(error)
    : error;

const capPages = (pages: number): void => setFlagsFromString(`--wasm-max-mem-pages=${pages}`);

/** Each of the libraries' modules, such as HDF5's and Draco's, reserves all that the cap allows. */
const USUAL_PAGES = pagesInShare(1 / 16);

function shareLock(): Int32Array {
  const inherited = getEnvironmentData(LOCK_KEY) as Int32Array | undefined;
  if (inherited) return inherited;
  const made = new Int32Array(new SharedArrayBuffer(4));
  setEnvironmentData(LOCK_KEY, made);
  // Threads do not see the process's flags.
  setEnvironmentData(NO_TRAP_HANDLER, !hasTrapHandler());
  if (!hasTrapHandler()) capPages(USUAL_PAGES);
  return made;
}

/** The cap is the whole process's, so threads take turns with it. */
const lock = isAddressLimited ? shareLock() : undefined;

function withCap<T>(pages: number, action: () => T): T {
  if (!lock) return action();
  // A thread that is ended while it holds the lock never gives it back.
  while (Atomics.exchange(lock, 0, 1) === 1) if (Atomics.wait(lock, 0, 1, 30_000) === 'timed-out') break;
  const caps = !hasTrapHandler();
  try {
    if (caps) capPages(pages);
    return action();
  } catch (error) {
    throw explainAllocation(error);
  } finally {
    if (caps) capPages(USUAL_PAGES);
    Atomics.store(lock, 0, 0);
    Atomics.notify(lock, 0);
  }
}

/** Runs what makes a WebAssembly memory that is not shared, so that it reserves little. */
export const reservingLittle = <T>(make: () => T): T => withCap(FIRST_PAGES, make);

/** Runs what grows a WebAssembly memory, or makes or takes up a shared one. */
export const reservingFreely = <T>(grow: () => T): T => withCap(MOST_PAGES, grow);

import { readFileSync } from 'node:fs';
import { isAddressLimited, outOfAddressSpace, reservingFreely, reservingLittle } from './address-space.js';
import { InputError } from './errors.js';
import { packagePath } from './package-files.js';

type Numbers = Float64Array | Int32Array;

/** What a module exports from heap.as.ts. */
interface Heap {
  allocate(bytes: number): number;
  releaseFrom(address: number): void;
}

/** Below this length, a loop copies sooner than a view can be made. */
const SHORT = 24;

const modules = new Map<string, WebAssembly.Module>();

/** WebAssembly addresses have 32 bits. */
const MOST_BYTES = 2 ** 32;

const outOfMemory = (): InputError =>
  new InputError(
    'the scene is past the limit of 4 GB that one thread can trace or shade at once, or memory has run out. ' +
      'Use a coarser mesh (about 9 million curved faces fit), smaller textures or fewer workers.',
  );

/** Any function may allocate, and heap.as.ts holds the kernels' only `unreachable`, for memory that cannot grow. */
function guarded(run: (...values: number[]) => number): (...values: number[]) => number {
  return (...values) => {
    try {
      return run(...values);
    } catch (error) {
      if (!(error instanceof WebAssembly.RuntimeError && error.message.includes('unreachable'))) throw error;
      throw isAddressLimited ? outOfAddressSpace(error) : outOfMemory();
    }
  };
}

function exported(name: string, item: WebAssembly.ExportValue): unknown {
  if (item instanceof WebAssembly.Global) return item.value;
  if (typeof item !== 'function') return item;
  const run = guarded(item as (...values: number[]) => number);
  if (!name.startsWith('allocate')) return run;
  return (bytes: number) => {
    // A larger size would wrap round to a small one.
    if (bytes >= MOST_BYTES) throw outOfMemory();
    return run(bytes);
  };
}

function copy(source: Numbers, from: number, count: number, target: Numbers, at: number): void {
  if (count >= SHORT) target.set(count === source.length ? source : source.subarray(from, from + count), at);
  else for (let i = 0; i < count; i++) target[at + i] = source[from + i];
}

/** An instance of a WebAssembly module with memory of its own, and the means to copy arrays in and out. */
export class Kernel<Exports> {
  /** The module's functions, and its constants as plain numbers. */
  readonly exports: Exports & Heap;
  private readonly memory: WebAssembly.Memory;
  private readonly heapStart: number;
  private doubles = new Float64Array(0);
  private integers = new Int32Array(0);

  /** `file` is a path within dist/. */
  constructor(file: string) {
    const module = modules.get(file) ?? new WebAssembly.Module(readFileSync(packagePath('dist', file)));
    modules.set(file, module);
    // AssemblyScript names an import's module after the file that declares it.
    const imports = { 'heap.as': { grow: (pages: number) => +this.grow(pages) } };
    const { exports } = reservingLittle(() => new WebAssembly.Instance(module, imports));
    this.memory = exports.memory as WebAssembly.Memory;
    this.exports = Object.fromEntries(
      Object.entries(exports).map(([name, item]) => [name, exported(name, item)]),
    ) as Exports & Heap;
    this.heapStart = this.allocate(0);
  }

  /** Views of it are void after the next allocation. */
  get buffer(): ArrayBuffer {
    return this.memory.buffer;
  }

  allocate(bytes: number): number {
    return this.exports.allocate(bytes) >>> 0;
  }

  releaseAll(): void {
    this.exports.releaseFrom(this.heapStart);
  }

  /** Copies an array into newly allocated memory, and returns its address. */
  upload({ buffer, byteOffset, byteLength }: ArrayBufferView): number {
    const address = this.allocate(byteLength);
    new Uint8Array(this.buffer, address, byteLength).set(new Uint8Array(buffer, byteOffset, byteLength));
    return address;
  }

  /** Copies `count` of an array's numbers, from index `from` on, to `address`. */
  write(address: number, source: Numbers, from = 0, count = source.length): void {
    copy(source, from, count, this.viewLike(source), address / source.BYTES_PER_ELEMENT);
  }

  /** Copies `count` numbers from `address` into an array, from index `from` on. */
  read(address: number, target: Numbers, from = 0, count = target.length): void {
    copy(this.viewLike(target), address / target.BYTES_PER_ELEMENT, count, target, from);
  }

  private grow(pages: number): boolean {
    try {
      reservingFreely(() => this.memory.grow(pages));
      return true;
    } catch {
      return false;
    }
  }

  private viewLike(array: Numbers): Numbers {
    // Growing the memory empties the old views.
    if (this.doubles.length === 0) {
      this.doubles = new Float64Array(this.buffer);
      this.integers = new Int32Array(this.buffer);
    }
    return array instanceof Float64Array ? this.doubles : this.integers;
  }
}

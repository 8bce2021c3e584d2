import { createPassRunner, type Pass, type PassRunner } from './pass.js';

export interface WorkerTask {
  module: WebAssembly.Module;
  memory: WebAssembly.Memory;
  pass: Pass;
}

/** A pool serves one workspace, so the first task's memory is that of all. */
let runPass: PassRunner | undefined;

export default function work({ module, memory, pass }: WorkerTask): void {
  runPass ??= createPassRunner(module, memory);
  runPass(pass);
}

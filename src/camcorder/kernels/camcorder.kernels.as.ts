// asc: --enable threads --importMemory --sharedMemory --initialMemory 1 --maximumMemory 65536 --disableWarning 112
// Each kernel does one step to row `y`, which it finds in, or leaves in, the thread's own ROW line.
export * from './color-filter.as';
export * from './filters.as';
export * from './frames.as';
export { beginPass } from './lines.as';
export * from './sensor.as';
export * from './statistics.as';
export * from './warp.as';

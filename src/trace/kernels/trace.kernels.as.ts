// asc: --disableWarning 112
export { allocate, allocateZeros, releaseFrom } from '../../support/heap.as';
export { createGrid } from './binning.as';
export { FIT_BYTES } from './fits.as';
export { interpolateLattice, pairUp, polishRays } from './lattice.as';
export { createMesh } from './mesh.as';
export { allowFits, createSurface, poseSurface } from './patches.as';
export { BATCH, ETAS, PATCHES, TRIANGLES, TS, US, VS, XIS, XS, YS, ZS } from './rays.as';
export { endOfRun, refineHits } from './refine.as';
export { traceRays } from './runs.as';

// asc: --disableWarning 112
export { allocate, releaseFrom } from '../../support/heap.as';
export { createGrid } from './binning.as';
export { interpolateLattice, pairUp, polishRays } from './lattice.as';
export { createMesh } from './mesh.as';
export { traceRays } from './nearest.as';
export { createSurface, endOfRun, poseSurface, refineHits } from './patches.as';
export { BATCH, ETAS, PATCHES, TRIANGLES, TS, US, VS, XIS, XS, YS, ZS } from './rays.as';

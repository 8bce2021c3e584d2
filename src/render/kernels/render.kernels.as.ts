// asc: --disableWarning 112
export { allocate, releaseFrom } from '../../support/heap.as';
export { findPatchPoints, findTrianglePoints } from './points.as';
export { accumulate, average, endOfRun, quantizeLinear, setRow } from './row.as';
export { createField, paintSpeckle, spreadDots } from './speckle.as';
export { paintTexture } from './texture.as';

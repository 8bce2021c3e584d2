// asc: --disableWarning 112
export { allocate, releaseFrom } from '../../support/heap.as';
export { packField } from './field.as';
export { findPatchPoints, findTrianglePoints, placePatches } from './points.as';
export { accumulate, average, endOfRun, quantizeLinear, setRow } from './row.as';
export { paintSpeckle } from './speckle.as';
export { paintTexture } from './texture.as';

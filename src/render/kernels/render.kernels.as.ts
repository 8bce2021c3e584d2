export { allocate, releaseFrom } from '../../support/heap.as';
export { accumulate, average, endOfRun, setRow } from './row.as';
export { createField, findPatchPoints, findTrianglePoints, paintSpeckle } from './speckle.as';
export { paintTexture } from './texture.as';

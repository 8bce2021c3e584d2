const XY = ['x', 'y'];
const XYZ = [...XY, 'z'];

/** How each pass that is an image is drawn, in the report and the viewer. A unit of `length` is the scene's. */
export const LOOKS: Record<string, { components?: string[]; unit?: string; signed?: boolean; labels?: boolean }> = {
  depth: { unit: 'length' },
  range: { unit: 'length' },
  disparity: { unit: 'px' },
  object: { labels: true },
  triangle: { labels: true },
  element: { labels: true },
  barycentric: { components: ['u', 'v'] },
  uv: { components: ['u', 'v'] },
  natural: { components: ['ξ', 'η', 'ζ'] },
  position: { components: XYZ, unit: 'length' },
  normal: { components: XYZ, signed: true },
  flow: { components: XY, unit: 'px', signed: true },
  track: { components: XY, unit: 'px', signed: true },
  match: { components: XY, unit: 'px' },
  displacement: { components: XYZ, unit: 'length', signed: true },
  strain: { components: ['Exx', 'Eyy', 'Exy'], signed: true },
};

/** These passes are for the pixels of frame 0. */
export const ON_FIRST_FRAME = ['track', 'displacement', 'strain'];

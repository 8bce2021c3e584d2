import type { Frame, Workspace } from '../engine/workspace.js';

/** Grows a frame into its margin by `rings` pixels, each ring a blurred copy of the one inside it. */
export function extendBorders(workspace: Workspace, frame: Frame, rings: number): void {
  const floats = workspace.allFloats();
  const rowStep = frame.stride / 4;
  const extend = (start: number, count: number, along: number, outwards: number): void => {
    for (let i = 0; i < count; i++) {
      const at = start + i * along;
      const [before, after] = [i > 0 ? at - along : at, i < count - 1 ? at + along : at];
      for (let c = 0; c < 3; c++)
        floats[at + outwards + c] = (floats[before + c] + 2 * floats[at + c] + floats[after + c]) / 4;
    }
  };
  for (let ring = 0; ring < rings; ring++) {
    const [width, height] = [frame.width + 2 * ring, frame.height + 2 * ring];
    const corner = frame.address / 4 - ring * (rowStep + 3);
    extend(corner, width, 3, -rowStep);
    extend(corner + (height - 1) * rowStep, width, 3, rowStep);
    extend(corner - rowStep, height + 2, rowStep, -3);
    extend(corner - rowStep + 3 * (width - 1), height + 2, rowStep, 3);
  }
}

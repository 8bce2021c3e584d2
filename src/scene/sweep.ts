import { Growable } from '../support/growable.js';
import { enclose, type ImagePlane, type Window } from '../trace/ray-batch.js';
import type { Shot } from './stage.js';
import { composeAffine, momentsAcross, Timeline } from './timeline.js';

/** The triangles that may pass through a window, and by object the vertices that they use. */
export interface Candidates {
  window: Window;
  triangles: Int32Array;
  vertices: Map<number, Int32Array>;
}

/** Turning points stray from the chord between two moments by up to 1e-5 of their distance from the axis. */
const TURN_SLACK = 1e-4;

/**
 * Picks out the part of a scene that a band of rows can see at any time in a span, from anywhere on the lens.
 * Rolling shutters, motion blur and depth of field pose the scene anew many times, and pose only that part.
 */
export class Sweep {
  private readonly known = new Map<ImagePlane, Candidates>();

  /** `vertices` is scratch space for the stage's vertices. */
  constructor(
    private readonly shot: Shot,
    private readonly camera: number,
    private readonly span: readonly number[],
    private readonly vertices: Float64Array,
  ) {}

  /** `likely` is where the band's other rays will probably pass. */
  candidates(plane: ImagePlane, window: Window, likely: Window | undefined): Candidates {
    let found = this.known.get(plane);
    const held = found?.window;
    if (
      !found ||
      !held ||
      window.left < held.left ||
      window.right > held.right ||
      window.top < held.top ||
      window.bottom > held.bottom
    ) {
      found = this.cull(plane, enclose([window, held ?? likely], held ? 0.25 : 0.05));
      this.known.set(plane, found);
    }
    return found;
  }

  /** For each vertex, a bit for each side of the window beyond which it stays throughout. */
  private outsideSides(
    { axisX, axisY, axisZ, sign, parallel }: ImagePlane,
    { left, right, top, bottom }: Window,
  ): Uint8Array {
    const { shot, vertices } = this;
    const { aperture = 0, focus = 1 } = shot.stage.cameras[this.camera].optics?.depthOfField ?? {};
    const outside = new Uint8Array(vertices.length / 3).fill(15);
    const timeline = new Timeline(shot);
    const [cameraFromWorld, worldFromObject, cameraFromObject] = [0, 1, 2].map(() => new Float64Array(12));
    for (const time of momentsAcross(shot, this.span, this.camera)) {
      timeline.setTime(time);
      timeline.cameraFromWorld(this.camera, cameraFromWorld);
      for (let object = 0; object < shot.stage.bodies.length; object++) {
        timeline.worldFromObject(object, worldFromObject);
        composeAffine(cameraFromWorld, worldFromObject, cameraFromObject);
        timeline.writeVertices(object, cameraFromObject, vertices);
      }
      for (let vertex = 0; vertex < outside.length; vertex++) {
        const x = sign * vertices[3 * vertex + axisX];
        const y = sign * vertices[3 * vertex + axisY];
        const z = sign * vertices[3 * vertex + axisZ];
        const w = parallel ? 1 : z;
        const slack = (aperture / 2) * Math.abs(1 - z / focus) + TURN_SLACK * (Math.abs(x) + Math.abs(y) + Math.abs(z));
        outside[vertex] &=
          +(x + slack < left * w) |
          (+(x - slack > right * w) << 1) |
          (+(y + slack < top * w) << 2) |
          (+(y - slack > bottom * w) << 3);
      }
    }
    return outside;
  }

  private cull(plane: ImagePlane, window: Window): Candidates {
    const { triangles, firstVertex, bodies } = this.shot.stage;
    const outside = this.outsideSides(plane, window);
    const used = new Uint8Array(outside.length);
    const kept = new Growable(Int32Array);
    for (let i = 0; i < triangles.length; i += 3) {
      if (outside[triangles[i]] & outside[triangles[i + 1]] & outside[triangles[i + 2]]) continue;
      kept.push(i / 3);
      used[triangles[i]] = used[triangles[i + 1]] = used[triangles[i + 2]] = 1;
    }
    const vertices = new Map<number, Int32Array>();
    for (let object = 0; object < bodies.length; object++) {
      const listed = new Growable(Int32Array);
      for (let vertex = firstVertex[object]; vertex < firstVertex[object + 1]; vertex++)
        if (used[vertex]) listed.push(vertex - firstVertex[object]);
      if (listed.length > 0) vertices.set(object, listed.toArray());
    }
    return { window, triangles: kept.toArray(), vertices };
  }
}

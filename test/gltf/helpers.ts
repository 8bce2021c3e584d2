import { Shots } from '../../src/scene/shots.js';
import { Timeline } from '../../src/scene/timeline.js';
import { writeInput } from '../helpers/scenes.js';

/** The world points of the vertices that triangles use. */
export async function verticesAt(scene, frame) {
  const timeline = new Timeline(await new Shots(scene).at(frame));
  timeline.setTime(frame);
  const all = timeline.worldVertices();
  return [...new Set(scene.stage.triangles)].map((vertex) => [...all.subarray(3 * vertex, 3 * vertex + 3)]);
}

/** The farthest that a point of either set lies from the other set. */
export function setDistance(a, b) {
  const oneWay = (from, to) =>
    from.reduce(
      (worst, p) =>
        Math.max(
          worst,
          to.reduce(
            (best, q) => Math.min(best, (p[0] - q[0]) ** 2 + (p[1] - q[1]) ** 2 + (p[2] - q[2]) ** 2),
            Infinity,
          ),
        ),
      0,
    );
  return a.length > 0 ? Math.sqrt(Math.max(oneWay(a, b), oneWay(b, a))) : Infinity;
}

/** A .gltf with one triangle. `more(add)` gives further keys; `add(type, numbers)` makes an accessor. */
export function writeGltf(more, corners = [1, 0, 0, 0, 0, -1, 0, 0, 0]) {
  const [accessors, bufferViews, buffers] = [[], [], []];
  const add = (type, numbers) => {
    const bytes = Buffer.from(Float32Array.from(numbers).buffer);
    buffers.push({ byteLength: bytes.length, uri: `data:application/octet-stream;base64,${bytes.toString('base64')}` });
    bufferViews.push({ buffer: buffers.length - 1, byteLength: bytes.length });
    const count = numbers.length / (Number(type.at(-1)) || 1);
    return accessors.push({ bufferView: bufferViews.length - 1, componentType: 5126, type, count }) - 1;
  };
  const meshes = [{ primitives: [{ attributes: { POSITION: add('VEC3', corners) } }] }];
  return writeInput('model.gltf', {
    asset: { version: '2.0' },
    nodes: [{ mesh: 0 }],
    meshes,
    ...more(add),
    accessors,
    bufferViews,
    buffers,
  });
}

import { posix } from 'node:path';
import { cameraFromSpec } from '../../camera/camera.js';
import type { CameraSpec } from '../../camera/spec.js';
import { toEightBits } from '../../image/image.js';
import { InputError } from '../../support/errors.js';
import { frameFile } from '../manifest.js';
import type { Destination, Exporter, Run } from './run.js';

const SIZES = { double: 8, float: 4, int: 4, uchar: 1 };

export interface PlyColumn {
  names: string[];
  type: keyof typeof SIZES;
  /** Component `k` of vertex `i`. */
  valueOf(i: number, k: number): number;
}

/** A binary PLY of the listed vertices, with triangles if there are any. */
export function encodePly(
  vertices: ArrayLike<number>,
  columns: PlyColumn[],
  triangles?: ArrayLike<number>,
): Uint8Array[] {
  const faceCount = (triangles?.length ?? 0) / 3;
  const header = [
    ...['ply', 'format binary_little_endian 1.0', `element vertex ${vertices.length}`],
    ...columns.flatMap(({ names, type }) => names.map((name) => `property ${type} ${name}`)),
    ...(triangles ? [`element face ${faceCount}`, 'property list uchar int vertex_indices'] : []),
    'end_header\n',
  ];
  const body = Buffer.alloc(
    vertices.length * columns.reduce((sum, { names, type }) => sum + names.length * SIZES[type], 0) + 13 * faceCount,
  );
  const writers = {
    double: body.writeDoubleLE,
    float: body.writeFloatLE,
    int: body.writeInt32LE,
    uchar: body.writeUInt8,
  };
  let at = 0;
  for (let i = 0; i < vertices.length; i++) {
    for (const column of columns)
      for (let k = 0; k < column.names.length; k++)
        at = writers[column.type].call(body, column.valueOf(vertices[i], k), at);
  }
  for (let i = 0; triangles && i < triangles.length; i++)
    at = body.writeInt32LE(triangles[i], i % 3 === 0 ? body.writeUInt8(3, at) : at);
  return [Buffer.from(header.join('\n')), body];
}

/** The world point of each pixel, from the best pass that the run has. */
function pointsOf(run: Run, spec: CameraSpec, frame: number): Float64Array {
  if (run.has(spec, 'position')) return run.pass(spec, 'position', frame);
  if (spec.poses && (spec.shutter?.exposure || spec.shutter?.readout)) {
    throw new InputError(
      `${run.folder}: camera "${spec.name}" moves while it exposes, so its points need the position pass. Add it to outputs.truth.`,
    );
  }
  const camera = cameraFromSpec(spec, frame);
  const { width, height } = camera;
  const { origins, directions } = camera.rays(
    Float64Array.from({ length: 2 * width * height }, (_, i) => (i & 1 ? Math.floor(i / 2 / width) : (i >> 1) % width)),
  );
  const isRange = run.has(spec, 'range');
  const distances = run.pass(spec, isRange ? 'range' : 'depth', frame);
  const forward = camera.extrinsic.cameraFromWorld.rotation.subarray(6);
  if (!isRange && camera.distortion.isAngular) {
    throw new InputError(
      `${run.folder}: depth says little at 90° off a fisheye's axis. Add range or position to outputs.truth.`,
    );
  }
  return origins.map((origin, i) => {
    const at = i - (i % 3);
    const slant = isRange
      ? 1
      : forward[0] * directions[at] + forward[1] * directions[at + 1] + forward[2] * directions[at + 2];
    return origin + (directions[i] * distances[at / 3]) / slant;
  });
}

/** A cloud for each camera and frame, of the pixels that hit, in the world and in the scene's units. */
export const plyExporter = ({ write }: Destination): Exporter => ({
  async add(run) {
    run.require('position', 'range', 'depth');
    for (const camera of run.cameras) {
      for (const frame of run.frames) {
        const points = pointsOf(run, camera, frame);
        const { data, channels } = toEightBits(await run.image(camera, frame), camera.sensor.bits);
        const [normals, objects] = ['normal', 'object'].map((pass) =>
          run.has(camera, pass) ? run.pass(camera, pass, frame) : undefined,
        );
        const columns: PlyColumn[] = [{ names: ['x', 'y', 'z'], type: 'double', valueOf: (i, k) => points[3 * i + k] }];
        if (normals) columns.push({ names: ['nx', 'ny', 'nz'], type: 'float', valueOf: (i, k) => normals[3 * i + k] });
        columns.push({
          names: ['red', 'green', 'blue'],
          type: 'uchar',
          valueOf: (i, k) => data[channels * i + (k % channels)],
        });
        if (objects) columns.push({ names: ['object'], type: 'int', valueOf: (i) => objects[i] });
        const hit = Int32Array.from({ length: points.length / 3 }, (_, i) => i).filter(
          (i) => !Number.isNaN(points[3 * i]),
        );
        await write(posix.join(run.name, camera.name, frameFile(frame, 'ply')), encodePly(hit, columns));
      }
    }
  },
});

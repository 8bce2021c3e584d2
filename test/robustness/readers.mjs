// Every reader of files, from the built package. Each asserts that what it accepts is fit to be passed on.
import assert from 'node:assert/strict';
import { readFileSync } from 'node:fs';
import { dirname } from 'node:path';
import { readBatchFile } from '../../dist/batch/batch-file.js';
import { decodeMessage } from '../../dist/blender/envelope.js';
import { BlenderError } from '../../dist/blender/errors.js';
import { answerSchema } from '../../dist/blender/protocol.js';
import { scenarioSchema } from '../../dist/camcorder/scenario.js';
import { cornersAt, readTransformation } from '../../dist/camcorder/transformation-file.js';
import { readManifest } from '../../dist/dataset/manifest.js';
import { readNumberTable } from '../../dist/formats/csv.js';
import { readShownImage } from '../../dist/formats/image-sequence.js';
import { readMeshFile } from '../../dist/formats/mesh/read-mesh-file.js';
import { decodeNpy } from '../../dist/formats/npy.js';
import * as truthcam from '../../dist/index.js';
import { parseScene } from '../../dist/scene/scene.js';
import { within } from '../../dist/support/errors.js';
import { checkFrameCount, checkImageSize } from '../../dist/support/limits.js';

/** Every number, however deep in the value. */
function assertFinite(value, what) {
  if (typeof value === 'number') assert(Number.isFinite(value), `${what} is ${value}`);
  else if (ArrayBuffer.isView(value)) assert(value.every(Number.isFinite), `${what} is not all finite`);
  else if (typeof value === 'object') for (const key in value) assertFinite(value[key], `${what}.${key}`);
}

function assertIndices(indices, count, what) {
  assert(Number.isInteger(count), `there are ${count} ${what}`);
  assert(
    indices.every((index) => index >= 0 && index < count),
    `an index of the ${what} is out of range`,
  );
}

function assertMesh({ positions, triangles, uvs, normals, colors }) {
  // NaN stands for the texture coordinates of a corner that has none.
  assertFinite({ positions, normals, colors, uvs: uvs?.values.filter((value) => !Number.isNaN(value)) }, 'mesh');
  assertIndices(triangles, positions.length / 3, 'vertices');
  for (const [attribute, width] of [
    [uvs, 2],
    [normals, 3],
    [colors, 4],
  ]) {
    if (!attribute) continue;
    assert.equal(attribute.indices.length, triangles.length);
    assertIndices(attribute.indices, attribute.values.length / width, `entries of width ${width}`);
  }
}

async function stepsOf(series, nodeCount) {
  assert(Number.isInteger(series.components) && series.stepCount > 0, 'a series has no whole shape');
  const steps = [await series.read(0), await series.read(series.stepCount - 1)];
  for (const values of steps) assert.equal(values.length, nodeCount * series.components);
  return steps;
}

const arrayBytesOf = (value) =>
  ArrayBuffer.isView(value)
    ? value.byteLength
    : Object.values(typeof value === 'object' ? (value ?? {}) : {}).reduce((sum, item) => sum + arrayBytesOf(item), 0);

export const READERS = {
  async mesh(path, warn) {
    const { meshes } = await readMeshFile(path, { unitsPerMetre: 1, warn });
    for (const { mesh, materials, materialOfTriangle, motion } of meshes) {
      assertMesh(mesh);
      assertFinite([materials, motion?.matrixAt(motion.frameCount - 1)], 'materials and motion');
      if (materialOfTriangle) assertIndices(materialOfTriangle, materials.length, 'materials');
    }
    return meshes;
  },
  async elements(path) {
    const { mesh, nodeIds, fieldNames, field, deletions } = await truthcam.readFeModel(path);
    assertFinite({ mesh, nodeIds }, 'model');
    assertIndices(mesh.cellNodes, mesh.nodes.length / 3, 'nodes');
    assert.equal(mesh.cellOffsets.at(-1), mesh.cellNodes.length);
    if (nodeIds) assert.equal(3 * nodeIds.length, mesh.nodes.length);
    within(path, () => truthcam.outerSurface(mesh));
    const fields = [];
    for (const name of fieldNames.slice(0, 8)) fields.push([name, await stepsOf(field(name), mesh.nodes.length / 3)]);
    const deleted = await (await deletions()).read?.(1);
    if (deleted) assert.equal(deleted.length, mesh.cellTypes.length);
    return { mesh, nodeIds, fields, deleted };
  },
  async nodal(path) {
    const steps = await stepsOf(await truthcam.readDisplacementFiles([path], { nodeCount: 4 }), 4);
    assertFinite(steps, 'displacements');
    return steps;
  },
  npy(path) {
    const array = within(path, () => decodeNpy(readFileSync(path)));
    assert.equal(
      array.data.length,
      array.shape.reduce((size, side) => size * side, 1),
    );
    return array;
  },
  async points(path) {
    const points = await truthcam.readIntegrationPoints(path);
    assert.equal(points.naturalCoordinates.length, points.count * points.dimension);
    return [points.naturalCoordinates, points.elementIndices, points.weights];
  },
  async calibration(path, onWarning) {
    const isPart = /(images\.txt|_(\w+trinsic|distortion)\.json|\d-\w+\.yaml)$/.test(path);
    const cameras = await truthcam.readCalibration(isPart ? dirname(path) : path, { size: [64, 48], onWarning });
    assert(cameras.length > 0, 'there is no camera');
    assertFinite(cameras, 'cameras');
    return cameras;
  },
  table(path) {
    const { rows } = readNumberTable(path, ['x', 'y', 'z']);
    assert(rows.length > 0 && rows.every((row) => row.length === rows[0].length), 'the rows are ragged');
    return rows;
  },
  async scenario(path, onWarning) {
    const settings = scenarioSchema.parse((await truthcam.loadScenario(path, { onWarning })).scenario);
    assertFinite(settings, 'scenario');
    return settings;
  },
  async transformation(path) {
    const { transformation } = await readTransformation(path);
    assertFinite([transformation, cornersAt(transformation, 0.3)], 'transformation');
    return transformation;
  },
  async scene(path) {
    const { spec, cameras, objects, frames } = await truthcam.loadScene(path);
    assertFinite({ spec, cameras, frames, poses: objects.map(({ poses }) => poses) }, 'scene');
    for (const { body } of objects) assertMesh(body.mesh);
    return spec;
  },
  batch(path) {
    const { count, jobOf } = readBatchFile(path);
    return [count, ...[0, count - 1].map(jobOf).map(({ scene, place }) => parseScene(scene, () => place))];
  },
  manifest(path) {
    const manifest = readManifest(dirname(path));
    assertFinite(manifest, 'manifest');
    assert.doesNotThrow(() => {
      checkFrameCount(manifest?.frames);
      for (const { size } of manifest?.cameras ?? []) checkImageSize(...size);
    });
    return manifest ?? 'not ours';
  },
  async image(path) {
    const image = await readShownImage(path);
    assert.equal(image.data.length, image.width * image.height * image.channels);
    return image;
  },
  message(path) {
    const bytes = readFileSync(path);
    try {
      const message = decodeMessage(bytes, path.endsWith('.bin'));
      assert(arrayBytesOf(message) <= bytes.length, 'a message yields more than it holds');
      return answerSchema.safeParse(message).data;
    } catch (error) {
      // This is the bridge's kind of refusal.
      throw error instanceof BlenderError ? new truthcam.InputError(`${path}: ${error.message}`) : error;
    }
  },
  /** Runs the file as JavaScript, so that the caps themselves can be tested. */
  script: (path) => import(`data:text/javascript,${encodeURIComponent(readFileSync(path, 'utf8'))}`).then(() => null),
};

import { chmodSync, existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { strFromU8, unzipSync } from 'fflate';
import { expect, test } from 'vitest';
import { cameraFromSpec } from '../../src/camera/camera.js';
import { rigidFromPose } from '../../src/camera/pose.js';
import { loadScene, readCalibration, readImage, renderFrames } from '../../src/index.js';
import { runCall } from '../../src/live/panel/calls.js';
import { applyRigid, invertRigid } from '../../src/math/rigid.js';
import { packageVersion } from '../../src/support/package-files.js';
import { CLI, python, scratchFolder, truthcam } from '../helpers/programs.js';
import { BLENDERS, downCamera, needBlender, worstError, writeInput } from '../helpers/scenes.js';
import { inBlender } from './in-blender.js';

const intrinsics = { fx: 2400.123456789, fy: 2431.98765, cx: 650.31234567, cy: 470.7654321, skew: 0.37 };
const pose = { rvec: [2.1, -0.4, 0.3], tvec: [0.05, -0.02, 0.8] };
const CALIBRATION = [
  {
    distortion: {
      model: 'opencv',
      parameters: [-0.21, 0.1, 1e-3, -2e-3, 0.03, 0.01, 0.02, 0.003, 1e-3, 0, 2e-3, 0, 0.05, -0.03],
    },
  },
  { distortion: { model: 'fisheye', parameters: [0.02, -0.01, 0.003, 0.001] }, size: [960, 1280] },
  { distortion: { model: 'zernike', parameters: [0, 0, 0.01, 0.002, -0.003, 0.01] }, optics: { psf: 0.7 } },
  { sensor: { preset: 'cmos-3.45um' }, shutter: { exposure: 0.3, readout: 0 }, camcorder: 'phone' },
  { pose: undefined, poses: [pose, { rvec: [0, Math.PI / 2, 0], tvec: [0.3, 0.1, 1] }] },
].map((own, i) => ({ name: `camera ${5 - i}`, size: [1280, 960], intrinsics, pose, ...own }));

const RIG = [
  ['left', 0],
  ['right', -50],
].map(([name, x]) =>
  downCamera({
    name,
    size: [64, 48],
    pose: { rvec: [Math.PI, 0, 0], tvec: [x, 0, 1000] },
    distortion: { model: 'opencv', parameters: [-0.1, 0, 0, 0] },
  }),
);

/** A square that moves 0.02 along X in its second step. */
function writeResult(folder) {
  for (const step of [0, 1]) {
    const array = (name, type, size, text) =>
      `<DataArray Name="${name}" type="${type}" NumberOfComponents="${size}" format="ascii">${text}</DataArray>`;
    const cells =
      array('connectivity', 'Int32', 1, '0 1 2 3') + array('offsets', 'Int32', 1, 4) + array('types', 'UInt8', 1, 9);
    const piece = `<Points>${array('points', 'Float64', 3, '-.1 -.15 0 .2 -.15 0 .2 .03 0 -.1 .03 0')}</Points><Cells>${cells}</Cells><PointData>${array('displacement', 'Float64', 3, `${0.02 * step} 0 0 `.repeat(4))}</PointData>`;
    writeInput(
      `${step}.vtu`,
      `<VTKFile type="UnstructuredGrid"><UnstructuredGrid><Piece NumberOfPoints="4" NumberOfCells="1">${piece}</Piece></UnstructuredGrid></VTKFile>`,
      folder,
    );
  }
  return writeInput(
    'plate.pvd',
    '<VTKFile type="Collection"><Collection><DataSet timestep="0" file="0.vtu"/><DataSet timestep="1" file="1.vtu"/></Collection></VTKFile>',
    folder,
  );
}

/** How far `other` puts points across a camera's view from where the camera does. */
function worstShiftPx(camera, other) {
  const shifts = (camera.poses ?? [camera.pose]).flatMap((own, frame) => {
    const points = [-0.18, 0, 0.18].flatMap((x) =>
      [-0.18, 0.18].flatMap((y) => applyRigid(invertRigid(rigidFromPose(own)), [0.8 * x, 0.8 * y, 0.8])),
    );
    const [a, b] = [camera, other].map((each) =>
      cameraFromSpec({ ...each, poses: undefined, pose: each.poses?.[frame] ?? each.pose }).project(points),
    );
    expect([...a].every(Number.isFinite)).toBe(true);
    return worstError(a, b);
  });
  return Math.max(...shifts);
}

function writeZip(folder) {
  const zip = join(folder, 'truthcam.zip');
  expect(truthcam(['blender', 'addon', '--out', zip]).status).toBe(0);
  return zip;
}

/** A studio's colour configuration, with none of the names that Blender's has. Blender 5 takes its `default` for ACES. */
const OCIO = `ocio_profile_version: 1
roles: { default: screen, scene_linear: light, rendering: light, color_picking: screen, texture_paint: light, data: numbers,
  default_byte: screen, default_float: light, default_sequencer: screen }
displays: { monitor: [!<View> { name: plain, colorspace: screen }] }
colorspaces:
  - !<ColorSpace> { name: light }
  - !<ColorSpace> { name: screen, to_reference: !<ExponentTransform> { value: [2.2, 2.2, 2.2, 1] } }
  - !<ColorSpace> { name: numbers, isdata: true }
`;

test('the zip holds a manifest of this version, with its permissions', () => {
  const files = unzipSync(readFileSync(writeZip(scratchFolder())));
  expect(strFromU8(files['truthcam/blender_manifest.toml'])).toMatch(
    new RegExp(`\nversion = "${packageVersion()}"[^]*\nnetwork = `),
  );
  expect(strFromU8(files['truthcam/__init__.py'])).toContain(`(${packageVersion().replaceAll('.', ', ')})`);
  expect(Object.keys(files).filter((name) => /pyc/.test(name))).toEqual([]);
  expect(truthcam(['blender', 'addon', '--out', 'addon.tar']).status).toBe(2);
});

test.for(BLENDERS)('the installed zip works in Blender %s', async (which, context) => {
  const folder = scratchFolder();
  const calibration = writeInput('cameras.json', { version: 1, cameras: CALIBRATION }, folder);
  const rig = writeInput('rig.json', { version: 1, cameras: RIG }, folder);
  const data = { folder, calibration, rig, zip: writeZip(folder), result: writeResult(folder) };
  const found = await inBlender(context, which, 'use_sidebar.py', data, { window: which === 'system' });
  expect(found.output).not.toMatch(/Traceback/);
  expect(found).toMatchObject({
    connected: true,
    noCamera: expect.stringMatching(/no camera/),
    badFile: expect.stringMatching(/missing\.json: no such file/),
    unsaved: expect.stringMatching(/Save the \.blend/),
    rendered: `Rendered into ${join(folder, 'truthcam')}`,
    verdict: 'Checked: images and truth agree',
    previewSize: [64, 48],
    cancelled: 'Cancelled',
    recordMode: 0o600,
    lost: expect.stringMatching(/connection to truthcam was lost/),
    unchanged: true,
    reconnected: true,
    newer: expect.stringMatching(/version 2/),
    recordsLeft: [],
  });
  if (which === 'system') expect([found.turnsWhileRendering > 10, found.staysUnsaved]).toEqual([true, true]);
  else
    expect([found.module, found.offline]).toEqual([
      'bl_ext.user_default.truthcam',
      expect.stringMatching(/Online Access/),
    ]);
  expect(Math.max(...found.rigMisses)).toBeLessThan(1e-6);
  expect(existsSync(join(folder, 'long/left/image/000000.png'))).toBe(false);

  const [given, back, rounded] = await Promise.all(
    ['cameras', 'back', 'rounded'].map((name) => readCalibration(join(folder, `${name}.json`))),
  );
  expect(back).toEqual(given);
  const shift = Math.max(...given.map((camera, i) => worstShiftPx(camera, rounded[i])));
  console.log(`Blender ${which}: ${shift} px from float32 alone`);
  expect(shift).toBeLessThanOrEqual(1e-3);

  // The exported scene file gives the sidebar's truth, and with the other renderer nearly its images.
  const scene = await loadScene(join(folder, 'scene.yaml'), { blender: needBlender(context, which) });
  const frames = [];
  for await (const frame of renderFrames(scene, { renderer: 'builtin', workers: 1 })) frames.push(frame);
  const { truth, image } = frames[1].cameras.left;
  const written = readFileSync(join(folder, 'truthcam/left/track/000001.npy'));
  expect(written.subarray(-truth.track.data.byteLength)).toEqual(Buffer.from(truth.track.data.buffer));
  expect(truth.track.data[2 * (64 * 24 + 31)]).toBeCloseTo(2, 2);
  const [x, y] = [-0.15, -0.1].map((value) => 100 * value * (1 - 0.1 * (0.15 ** 2 + 0.1 ** 2)));
  expect(worstError(truth['features/chessboard'].data.subarray(0, 2), [31.5 + x, 23.5 + y])).toBeLessThan(1e-4);
  const cycles = await readImage(join(folder, 'truthcam/left/image/000001.png'));
  const meanDifference =
    image.data.reduce((sum, value, i) => sum + Math.abs(value - cycles.data[i]), 0) / image.data.length;
  expect(meanDifference / 65535).toBeLessThan(0.02);
  const speckles = image.data.subarray(64 * 30 + 26, 64 * 30 + 50);
  expect((Math.max(...speckles) - Math.min(...speckles)) / 65535).toBeGreaterThan(0.5);
  expect(scene.cameras[1].sensor.bits).toBe(12);
});

test.for(BLENDERS)('an unsaved file renders under another OCIO, and is shown in Blender %s', async (which, context) => {
  const folder = scratchFolder();
  const gate = join(folder, 'gate');
  const start = `#!/bin/sh\nuntil [ -e "${gate}" ]; do sleep 0.1; done\nexec "${process.execPath}" "${CLI}" "$@"\n`;
  const launcher = writeInput('slow-truthcam', start, folder);
  chmodSync(launcher, 0o755);
  const options = { window: which === 'system', env: { OCIO: writeInput('studio.ocio', OCIO, folder) } };
  const found = await inBlender(context, which, 'first_render.py', { gate, launcher, zip: writeZip(folder) }, options);
  expect(found.output).not.toMatch(/Traceback/);
  expect(found).toMatchObject({
    whileStarting: ['Connecting', 'Connecting', true],
    cancelledEarly: 'Cancelled',
    status: expect.stringMatching(/^Rendered into .*truthcam-unsaved-/),
    warnings: expect.stringMatching(/OCIO is set to .*studio\.ocio.*\n.*not saved/),
    paintKept: [
      ['bytes', true, false],
      ['floats', true, false],
    ],
    images: ['bytes', 'floats', 'truthcam render'],
    editors: which === 'system' ? ['truthcam render'] : [],
    // A quarter of full scale is 64 to the linear sensor, and 137 in sRGB.
    image: [
      [255, 0, 0, 255],
      [0, 64, 0, 255],
    ],
    otherCamera: [0, 137, 0, 255],
    depth: [{ label: 'depth (m)', scale: { low: expect.closeTo(2, 2), high: expect.closeTo(2, 2) } }, 255, 0],
    noLayer: expect.stringMatching(/no "flow x".*depth/),
    speckleSpace: 'numbers',
    isUnsaved: true,
    layers: ['image', 'trusted', 'depth', 'normal x', 'normal y', 'normal z'],
    trusted: [[255, 32, 32, 255], expect.toSatisfy(([red, green]) => red === green)],
  });
  const out = found.status.slice('Rendered into '.length);
  const { complete, untrusted } = JSON.parse(readFileSync(join(out, 'manifest.json'), 'utf8'));
  // Each of two cameras sees the holdout as 12 × 12 pixels, of which those on its outline need not count.
  expect([complete, found.untrusted, untrusted >= 2 * 10 ** 2 && untrusted <= 2 * 12 ** 2]).toEqual([
    true,
    untrusted,
    true,
  ]);
  expect(found.labels.join(' ')).toContain(`Checked: ${untrusted} pixels are not trusted`);
  expect(found.warnings).toMatch(/"hole"/);
  const unspaced = (text) => text.replace(/\s/g, '');
  expect(unspaced(found.labels.join(''))).toContain(unspaced(found.allWarnings));
  // In a box, Blender cuts a label that is wider than 0.6 of the sidebar.
  if (which === 'system') expect(found.widestLabel).toSatisfy((share) => share > 0.5 && share < 0.6);
});

test('an imported result of one step starts at rest, and its deleted element shrinks to points', async (context) => {
  const path = join(scratchFolder(), 'torn.vtu');
  python(
    context,
    `import meshio, numpy as np
points = np.array([[0, 0, 0], [1, 0, 0], [0, 1, 0], [2, 2, 0]], float)
meshio.Mesh(points, [('triangle', [[0, 1, 2], [1, 3, 2]])], {'u': np.tile([0, 0, 0.5], (4, 1))}, {'STATUS': [np.array([1, 0])]}).write(data)
result = None`,
    path,
  );
  const warnings = [];
  const asked = { signal: new AbortController().signal, onWarning: (text) => warnings.push(text) };
  const { steps, triangles } = await runCall('buildResult', { path, field: '', scale: 1, exaggeration: 1 }, asked);
  const areaOf = (at) => {
    let sum = 0;
    for (let i = 0; i < triangles.length; i += 3) {
      const [a, b, c] = [...triangles.subarray(i, i + 3)].map((vertex) => at.subarray(3 * vertex));
      sum += Math.abs((b[0] - a[0]) * (c[1] - a[1]) - (b[1] - a[1]) * (c[0] - a[0])) / 2;
    }
    return sum;
  };
  expect(steps.map((at) => [areaOf(at), at[2]])).toEqual([
    [2, 0],
    [0.5, 0.5],
  ]);
  expect(warnings.join()).toMatch(/shape keys cannot delete elements/);
});

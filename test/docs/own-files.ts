import { cpSync } from 'node:fs';
import { join } from 'node:path';
import { NodeIO } from '@gltf-transform/core';
import { ALL_EXTENSIONS } from '@gltf-transform/extensions';
import { writeVideo } from '../../src/formats/video-writer.js';
import { encodePng } from '../../src/image/image-file.js';
import { camcord, exportScene, loadScene, readFeModel, writeCalibration } from '../../src/index.js';
import { packagePath } from '../../src/support/package-files.js';
import { needProgram, scratchFolder } from '../helpers/programs.js';
import { downCamera, example, framesOf, writeInput } from '../helpers/scenes.js';
import { inBlender } from '../panel/in-blender.js';

const speckledPlate = (size, frames) => ({
  version: 1,
  objects: [
    {
      name: 'plate',
      shape: { type: 'plane', size: [1.5, 1.5] },
      material: { speckle: { diameter: 8 / size[0] }, unlit: true },
      poses: Array.from({ length: frames }, (_, k) => ({ position: [0.03 * k, 0, 0] })),
    },
  ],
  cameras: [downCamera({ size, f: size[0], sensor: {} })],
});

async function writeFilm(context, path, size, count) {
  needProgram(context, 'ffmpeg');
  const images = (await framesOf(speckledPlate(size, count))).map(({ cameras }) => cameras.cam.image);
  await writeVideo(path, images, { fps: 25 });
  return images;
}

const openCvFile = (matrices) =>
  `%YAML:1.0\n---\n${Object.entries(matrices)
    .map(([name, rows]) => {
      const shape = `rows: ${rows.length}\n   cols: ${rows[0].length}`;
      return `${name}: !!opencv-matrix\n   ${shape}\n   dt: d\n   data: [ ${rows.flat().join(', ')} ]\n`;
    })
    .join('')}`;

/** Small stand-ins for the files that a page expects its reader to bring. */
export const OWN_FILES = {
  async 'docs/blend-files.md'(folder, context) {
    await inBlender(context, '4.5', 'make_rigs.py', { folder });
    cpSync(join(folder, 'rigged.blend'), join(folder, 'studio.blend'));
  },

  async 'docs/calibration-files.md'(folder) {
    const parallel = ['left', 'right'].map((name, i) =>
      downCamera({ name, pose: { rvec: [0, 0, 0], tvec: [-0.1 * i, 0, 0] } }),
    );
    await writeCalibration(join(folder, 'camchain.yaml'), parallel, { format: 'kalibr' });
    const rosFiles = await writeCalibration(scratchFolder(), parallel, { format: 'ros' });
    for (const [i, { name }] of parallel.entries()) cpSync(rosFiles[i], join(folder, `${name}.yaml`));
    const matrix = (f, cx, cy) => [
      [f, 0, cx],
      [0, f, cy],
      [0, 0, 1],
    ];
    const [M, D] = [matrix(2400, 639.5, 479.5), [[-0.2, 0.1, 0, 0, 0]]];
    writeInput('intrinsics.yml', openCvFile({ M1: M, D1: D, M2: M, D2: D }), folder);
    writeInput('extrinsics.yml', openCvFile({ R: matrix(1, 0, 0), T: [[-0.1], [0], [0]] }), folder);
  },

  async 'docs/camcorder.md'(folder, context) {
    const images = await writeFilm(context, join(folder, 'film.mp4'), [96, 54], 2);
    for (const [k, image] of images.entries()) writeInput(`frm-000${k}.png`, await encodePng(image), folder);
  },

  async 'docs/camcorder-fit.md'(folder, context) {
    await writeFilm(context, join(folder, 'original.mp4'), [320, 180], 4);
    const corners = [
      [30, 20],
      [290, 28],
      [295, 165],
      [25, 172],
    ];
    const view = { version: 1, display: [320, 180], camera: [320, 192], poses: [{ time: 0, corners }] };
    const scenario = { spatialDistortion: { transformationFile: { path: writeInput('view.json', view) } } };
    await camcord(scenario, join(folder, 'original.mp4'), { out: join(folder, 'filmed.mp4') });
  },

  async 'docs/finite-elements.md'(folder) {
    cpSync(packagePath('test/fe/samples/wedge6.inp'), join(folder, 'specimen.inp'));
    const { nodeIds } = await readFeModel(join(folder, 'specimen.inp'));
    for (const step of [0, 1])
      writeInput(
        `u${step}.csv`,
        ['node,ux,uy,uz', ...[...nodeIds].map((id) => `${id},${step},0,0`)].join('\n'),
        folder,
      );
  },

  async 'docs/gltf.md'(folder) {
    const robot = join(folder, 'robot.glb');
    await exportScene(writeInput('plate.yaml', speckledPlate([64, 36], 2), folder), robot);
    const io = new NodeIO().registerExtensions(ALL_EXTENSIONS);
    const document = await io.read(robot);
    document.getRoot().listAnimations()[0].setName('Walk');
    await io.write(robot, document);
  },

  async 'docs/scenes.md'(folder) {
    await writeCalibration(join(folder, 'rig.yaml'), (await loadScene(example('starter.yaml'))).cameras);
  },
};

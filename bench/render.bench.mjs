// A speckled, distorted 5-megapixel frame into memory on one thread, beside Riley. Neither side's time includes making
// the pattern: Riley is handed ours as a texture, and reads it with its cheapest smooth filter.
import { createScene, renderFrames } from '../dist/index.js';
import { speckleGround } from '../dist/mesh/speckle-field.js';
import { cpuSeconds, requireSame, runPeer, scratchFolder, verdict } from './measure.mjs';
import { PLATE, saveArray, writeSpecimen } from './specimen.mjs';

const [WIDTH, HEIGHT] = [2750, 2300];

/** The speckle at one texel for each pixel, with texel centres on the plate's borders as Riley has them. */
function textureOf(field) {
  const [points, ground, texels] = [
    new Float64Array(3 * WIDTH),
    new Float64Array(WIDTH),
    new Float32Array(WIDTH * HEIGHT),
  ];
  for (let row = 0; row < HEIGHT; row++) {
    for (let i = 0; i < WIDTH; i++)
      points.set([PLATE[0] * (i / (WIDTH - 1) - 0.5), PLATE[1] * (row / (HEIGHT - 1) - 0.5)], 3 * i);
    speckleGround(field, points, 0, WIDTH, ground);
    texels.set(
      ground.map((value) => Math.round(255 * (field.dotValue + value * (field.groundValue - field.dotValue)))),
      row * WIDTH,
    );
  }
  return texels;
}

const folder = scratchFolder();
for (const element of ['tri3', 'quad4', 'quad8']) {
  const { nodes, scene: description } = await writeSpecimen(folder, element);
  await saveArray(
    folder,
    'uvs',
    [nodes.length, 2],
    Float64Array.from(nodes.flatMap(([x, y]) => [x / PLATE[0] + 0.5, y / PLATE[1] + 0.5])),
  );
  for (const side of [1, 2, 4]) {
    const runs = 8 / side;
    const loading = await cpuSeconds(() => createScene({ ...description, renderer: { samples: side * side } }), 1);
    const ours = await cpuSeconds(async () => {
      for await (const frame of renderFrames(loading.result, { workers: 1 })) return frame.cameras.cam.image;
    }, runs);
    await saveArray(folder, 'texture', [HEIGHT, WIDTH], textureOf(loading.result.stage.bodies[0].materials[0].speckle));
    await saveArray(folder, 'ours', [ours.result.data.length], Float32Array.from(ours.result.data));
    const riley = runPeer('riley', ['riley-raster==2026.10.1'], 'render_riley.py', [
      folder,
      element,
      String(side),
      String(runs),
    ]);
    console.log(
      `${element}, ${side * side} samples: ${ours.seconds.toFixed(2)} s (and ${loading.seconds.toFixed(2)} s once, to load the scene and make the speckle); ` +
        `Riley ${riley.seconds.toFixed(2)} s: ${verdict(riley.seconds / ours.seconds, 1)}`,
    );
    requireSame(riley.correlation > 0.97, `the images correlate by ${riley.correlation}`);
  }
}

import { createScene, renderFrames } from '../../src/index.js';
import { scratchFolder } from '../helpers/programs.js';
import { needBlender } from '../helpers/scenes.js';
import { inBlender } from './in-blender.js';

/** As in tiles.py. */
export const [COLUMNS, CELL] = [8, 32];

/** The pixels of a sheet's tile `index` that lie within `reach` of its middle. */
export function pixelsOfTile(index, reach = CELL / 2) {
  const middle = (Math.floor(index / COLUMNS) + 0.5) * CELL * COLUMNS * CELL + ((index % COLUMNS) + 0.5) * CELL;
  const side = 2 * reach;
  return Array.from(
    { length: side ** 2 },
    (_, i) => middle + (Math.floor(i / side) - reach) * COLUMNS * CELL + (i % side) - reach,
  );
}

/** The files that a script saves with one Blender, made on first use. */
export function sheetsOf(which, script) {
  const folder = scratchFolder();
  let made = null;
  const make = (context) => {
    made ??= inBlender(context, which, script, { folder });
    return made;
  };
  const optionsOf = (context) => {
    const warnings = [];
    const onWarning = (text) => warnings.push(text);
    return { options: { folder, workers: 1, blender: needBlender(context, which), onWarning }, warnings };
  };
  const render = async (context, name, more = {}) => {
    const tiles = (await make(context))[name];
    const { options, warnings } = optionsOf(context);
    const description = { version: 1, blend: `${name}.blend`, renderer: { engine: 'blender', samples: 8 }, ...more };
    const scene = await createScene(description, options);
    const frames = [];
    for await (const { cameras } of renderFrames(scene, options)) frames.push(cameras);
    return { tiles, scene, frames, warnings: warnings.join('\n') };
  };
  return { folder, make, optionsOf, render };
}

export const untrustedIn = ({ truth }) => truth.trusted.data.filter((value) => !value).length;

// Closes the loop: a public DIC program measures scenes/tensile-plate.yaml, and is judged by our truth. Figures are x, y in pixels.
import { join } from 'node:path';
import { renderScene } from '../dist/index.js';
import { root } from '../scripts/steps.mjs';
import { runPeer, scratchFolder } from './measure.mjs';

const { folder } = await renderScene(join(root, 'scenes/tensile-plate.yaml'), { out: scratchFolder() });
console.table(runPeer('dic', ['SUN-DIC==0.0.35'], 'dic_sundic.py', [join(folder, 'left'), scratchFolder()]));

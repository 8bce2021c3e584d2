import { parse } from 'yaml';
import { readTransformation } from '../../src/camcorder/transformation-file.js';
import { readNumberTable } from '../../src/formats/csv.js';
import {
  createScene,
  InputError,
  loadScenario,
  planBatch,
  readCalibration,
  readDisplacementFiles,
} from '../../src/index.js';
import { downCamera, needBlender, writeInput } from '../helpers/scenes.js';

const OBJECT = { name: 'plate', shape: { type: 'plane' } };
const CAMERA = downCamera({ size: [640, 480], f: 800 });

/** Tries each way to read an example. Unknown keys are errors, so only the right one can succeed. */
async function firstToLoad(loaders) {
  const refusals = [];
  for (const [kind, load] of Object.entries(loaders)) {
    try {
      return await load();
    } catch (error) {
      if (!(error instanceof InputError)) throw error;
      refusals.push(`As ${kind}: ${error.message}`);
    }
  }
  throw new Error(`Nothing reads this example.\n${refusals.join('\n')}`);
}

function loadDocument(data, path, folder, context) {
  const options = { folder, blender: data.blend && needBlender(context) };
  const partOfScene = (part) => createScene({ version: 1, objects: [OBJECT], cameras: [CAMERA], ...part }, options);
  if (data.version === undefined) {
    return firstToLoad({
      'part of a scene': () => partOfScene(data),
      'part of an object': () => partOfScene({ objects: [{ ...(data.mesh ? { name: 'part' } : OBJECT), ...data }] }),
      'part of a camera': () => partOfScene({ cameras: [{ ...CAMERA, ...data }] }),
    });
  }
  return firstToLoad({
    'a scene': () => createScene(data, options),
    'a batch': () => planBatch(path),
    'a transformation file': () => readTransformation(path, true),
    // A scene's cameras would pass as a calibration, whatever else is wrong with it.
    ...(Object.keys(data).join() === 'version,cameras' && { 'a calibration': () => readCalibration(path) }),
  });
}

function loadTable(code, path) {
  const column = code.split('\n')[0].split(',').indexOf('node');
  const { rows } = readNumberTable(path);
  if (column < 0) return rows;
  const nodeIds = [...new Set(rows.map((row) => row[column]))];
  return readDisplacementFiles([path], { nodeCount: nodeIds.length, nodeIds });
}

export const DATA_LANGUAGES = ['yaml', 'json', 'xml', 'csv'];

/** Saves an example file in the reader's folder, and loads it as the product would. A fragment gets a whole around it. */
export async function loadData({ language, code, line, file = `line-${line}.${language}` }, folder, context) {
  const isStage = language === 'xml' && !code.includes('<Scenario');
  const path = writeInput(file, isStage ? `<Scenario>\n${code}</Scenario>` : code, folder);
  if (language === 'xml') await loadScenario(path);
  else if (language === 'csv') await loadTable(code, path);
  else await loadDocument(language === 'json' ? JSON.parse(code) : parse(code), path, folder, context);
}

// The 13 real pairs of Debian's opencv-doc, from files to parameters, beside OpenCV in Python.
// Times are CPU seconds of all threads, each the best of five new processes.
import { execFileSync } from 'node:child_process';
import { copyFileSync, existsSync, mkdirSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { installOracles, pythonOf } from '../scripts/python.mjs';
import { root } from '../scripts/steps.mjs';

const PHOTOS = '/usr/share/doc/opencv-doc/examples/data';
const OURS = `
const { measureFolder } = await import(${JSON.stringify(new URL('../dist/dataset/calibration/calibrate-folder.js', import.meta.url))});
const now = () => (process.cpuUsage().user + process.cpuUsage().system) / 1e6;
const seconds = [];
let rms;
for (let run = 0; run < Number(process.argv[2]); run++) {
  const start = now();
  ({ rms } = (await measureFolder(process.argv[1], { size: [9, 6], spacing: 0.025 }, {})).calibration);
  seconds.push(now() - start);
}
console.log(JSON.stringify({ seconds, process: now(), rms }));`;

function measure(program, args) {
  const run = (repeats) => JSON.parse(execFileSync(program, [...args, String(repeats)], { encoding: 'utf8' }));
  const fresh = [0, 1, 2, 3, 4].map(() => run(1));
  return {
    'whole process': Math.min(...fresh.map(({ process }) => process)),
    'first call': Math.min(...fresh.map(({ seconds }) => seconds[0])),
    'later calls': Math.min(...run(5).seconds),
    'RMS error, px': fresh[0].rms,
  };
}

if (!existsSync(join(PHOTOS, 'left01.jpg'))) throw new Error('Install the images with: apt-get install opencv-doc');
installOracles();
const folder = mkdtempSync(join(tmpdir(), 'truthcam-bench-'));
try {
  for (const side of ['left', 'right']) {
    mkdirSync(join(folder, 'images', side), { recursive: true });
    for (const name of readdirSync(PHOTOS).filter((file) => new RegExp(`^${side}\\d+\\.jpg$`).test(file)))
      copyFileSync(join(PHOTOS, name), join(folder, 'images', side, name));
  }
  const ours = measure(process.execPath, ['--input-type=module', '--eval', OURS, folder]);
  const peer = measure(pythonOf('oracles'), [join(root, 'bench/stereo_opencv.py'), folder]);
  const row = (key) => ({
    truthcam: ours[key].toFixed(3),
    OpenCV: peer[key].toFixed(3),
    ratio: (ours[key] / peer[key]).toFixed(2),
  });
  console.table(Object.fromEntries(Object.keys(ours).map((key) => [key, row(key)])));
  console.log("Target: at most twice OpenCV's time.");
} finally {
  rmSync(folder, { recursive: true });
}

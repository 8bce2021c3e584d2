// 1080p, file to file, beside the same stages in OpenCV; then peak memory for 100 and 1,000 frames.
import { execFileSync, spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { requireFfmpeg } from '../dist/formats/ffmpeg.js';
import { packagePath } from '../dist/support/package-files.js';
import { installOracles, pythonOf } from '../scripts/python.mjs';

const FRAMES = 240;
const ROUNDS = Number(process.env.ROUNDS ?? 3);

const DEFOCUS_AND_BALANCE = `
  <Defocus enabled="true"><GaussianBlur kernel-size="7" sigma="1"/></Defocus>
  <AutomaticWhiteBalance enabled="true"><Method name="Grayworld"/></AutomaticWhiteBalance>`;
const SCENARIOS = {
  basic: `${DEFOCUS_AND_BALANCE}<ColorFilterArray enabled="true"><Method name="SimpleBayer"/></ColorFilterArray>`,
  full: `${DEFOCUS_AND_BALANCE}
  <ColorFilterArray enabled="true"><Method name="SimpleBayer"/><AAFilter enabled="true"/></ColorFilterArray>
  <SpatialDistortion enabled="true"><TransformationFile path="seat.json"/></SpatialDistortion>
  <TemporalDistortion enabled="true">
    <Display refresh-rate="60" fading-time="5"/>
    <LCDBacklightDimming pwm-duty-cycle="0.7" pwm-frequency="180"/>
    <Capture fps="30" exposure-time="16" readout-time="12"/>
  </TemporalDistortion>
  <AutomaticGainControl enabled="true">
    <Method name="Mean-Threshold-Offset-FixAdjustment"/>
    <LowerBound count="2" thresh="90" adjust="1"/><UpperBound count="2" thresh="160" adjust="1"/>
  </AutomaticGainControl>`,
};
const SEAT = {
  version: 1,
  display: [1920, 1080],
  camera: [1920, 1080],
  lens: { k1: 0.05 },
  poses: [
    {
      corners: [
        [60, 30],
        [1850, 70],
        [1860, 1010],
        [50, 1060],
      ],
    },
  ],
};

/** Reports the wall time, and the CPU time and largest memory of the command and its children. */
const MEASURE = `
import json, resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, capture_output=True)
used = resource.getrusage(resource.RUSAGE_CHILDREN)
megabytes = used.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print(json.dumps({"wall": time.perf_counter() - start, "cpu": used.ru_utime + used.ru_stime, "megabytes": megabytes}))`;

installOracles();
const python = pythonOf('oracles');
const ffmpeg = requireFfmpeg();
const folder = mkdtempSync(join(tmpdir(), 'truthcam-bench-'));
const inFolder = { cwd: folder, encoding: 'utf8' };
const measure = (...command) => JSON.parse(execFileSync(python, ['-c', MEASURE, ...command], inFolder));
const camcord = (...args) => measure(process.execPath, packagePath('dist/cli/cammark.js'), ...args);
const peer = (name) =>
  measure(python, packagePath('bench/camcorder_opencv.py'), name, 'source.mp4', 'peer.avi', 'seat.json');
const convert = (line) => execFileSync(ffmpeg, ['-v', 'error', ...line.split(' ')], inFolder);

try {
  convert('-f lavfi -i testsrc2=s=1920x1080:r=24 -frames:v 20 -c:v libx264 -preset veryfast -pix_fmt yuv420p clip.mp4');
  for (const [name, frames] of [
    ['source', FRAMES],
    ['100', 100],
    ['1000', 1000],
  ]) {
    convert(`-stream_loop ${frames / 20 - 1} -i clip.mp4 -c copy ${name}.mp4`);
  }
  writeFileSync(join(folder, 'seat.json'), JSON.stringify(SEAT));
  const rows = {};
  for (const [name, tags] of Object.entries(SCENARIOS)) {
    writeFileSync(join(folder, `${name}.xml`), `<Scenario>${tags}</Scenario>`);
    const runs = Array.from({ length: ROUNDS }, () => [camcord(`${name}.xml`, 'source.mp4', 'ours.avi'), peer(name)]);
    const best = (side, key) => Math.min(...runs.map((run) => run[side][key]));
    const log = spawnSync(
      ffmpeg,
      ['-i', 'ours.avi', '-i', 'peer.avi', '-lavfi', 'psnr', '-f', 'null', '-'],
      inFolder,
    ).stderr;
    const megabytes = (file) => (statSync(join(folder, file)).size / 2 ** 20).toFixed(0);
    rows[name] = {
      'seconds, ours / OpenCV': `${best(0, 'wall').toFixed(2)} / ${best(1, 'wall').toFixed(2)}`,
      speed: `${(best(1, 'wall') / best(0, 'wall')).toFixed(2)}×`,
      'CPU seconds': `${best(0, 'cpu').toFixed(2)} / ${best(1, 'cpu').toFixed(2)}`,
      'speed by CPU': `${(best(1, 'cpu') / best(0, 'cpu')).toFixed(2)}×`,
      'output MB': `${megabytes('ours.avi')} / ${megabytes('peer.avi')}`,
      'PSNR between': Number(log.match(/average:([\d.]+)/)[1]).toFixed(1),
    };
  }
  console.log(
    `${FRAMES} frames of 1080p H.264 to MPEG-4, best of ${ROUNDS}. basic is defocus, Bayer and white balance.`,
  );
  console.table(rows);
  for (const frames of [100, 1000]) {
    console.log(
      `Peak memory, full chain, ${frames} frames: ${camcord('full.xml', `${frames}.mp4`, 'ours.avi').megabytes.toFixed(0)} MB`,
    );
  }
} finally {
  rmSync(folder, { recursive: true, force: true });
}

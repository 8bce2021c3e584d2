import { chmodSync, cpSync, mkdirSync, readdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { readFeModel } from '../../src/index.js';
import { filesIn } from '../helpers/folders.js';
import { needProgram, python, scratchFolder, truthcam } from '../helpers/programs.js';
import { downCamera, needBlender, writeInput, writeTexture } from '../helpers/scenes.js';

/** Accents both composed and not, as macOS may store them, and what shells, URLs and ffmpeg's patterns treat apart. */
const AWKWARD = "Zoë's e\u0301tude 試験 #1 (50%d) & [b]";

function awkwardFolder() {
  const folder = join(scratchFolder(), AWKWARD);
  mkdirSync(folder);
  return folder;
}

/** A script in an awkward folder that starts the program. */
function wrapped(program, name) {
  const path = writeInput(name, `#!/bin/sh\nexec '${program}' "$@"\n`, awkwardFolder());
  chmodSync(path, 0o755);
  return path;
}

function succeed(args, options) {
  const { status, stderr } = truthcam(args, options);
  expect(status, stderr).toBe(0);
}

/** Writes a scene as Windows would: with backslashes, CRLF and a byte-order mark. */
async function writeScene(folder, parts) {
  mkdirSync(join(folder, parts));
  await writeTexture(8, 8, (u, v) => u * v, join(folder, parts));
  writeInput(join(parts, 'm.mtl'), 'newmtl a\r\nmap_Kd .\\texture.png\r\n', folder);
  const corners = 'v -1 -1 0\r\nv 1 -1 0\r\nv 0 1 0\r\nvt 0 0\r\nvt 1 0\r\nvt 0 1\r\n';
  writeInput(join(parts, 'm.obj'), `mtllib m.mtl\r\n${corners}usemtl a\r\nf 1/1 2/2 3/3\r\n`, folder);
  const cameras = [downCamera({ name: 'caméra 1', size: [32, 24], f: 20 })];
  const scene = { version: 1, frames: 2, objects: [{ name: 'pièce', mesh: `${parts}\\m.obj` }], cameras };
  return writeInput('scène.json', `\uFEFF${JSON.stringify(scene, null, 1).replaceAll('\n', '\r\n')}`, folder);
}

test('awkward names of inputs, outputs, ffmpeg and the temporary folder change no result', async (context) => {
  const ffmpeg = needProgram(context, 'ffmpeg');
  const results = [];
  for (const [cwd, name, env] of [
    [scratchFolder(), 'plain', {}],
    [awkwardFolder(), AWKWARD, { TRUTHCAM_FFMPEG: wrapped(ffmpeg, 'ffmpeg'), TMPDIR: awkwardFolder() }],
  ]) {
    succeed(['render', await writeScene(cwd, name), '--out', `${name} out`, '--workers', '1'], { cwd, env });
    const camera = join(cwd, `${name} out`, 'caméra 1');
    succeed(['camcord', 'handheld', join(camera, 'image/000000.png'), `${name}.mkv`], { cwd, env });
    succeed(['camcord', 'handheld', `${name}.mkv`, join(camera, 'twice/a.png')], { cwd, env });
    results.push(filesIn(camera));
  }
  expect(Object.keys(results[0])).toContain('twice/000001_a.png');
  expect(results[1]).toEqual(results[0]);
});

test('a Blender program in an awkward folder renders a texture there, in a locale that knows no accents', async (context) => {
  const cwd = awkwardFolder();
  const env = {
    TRUTHCAM_BLENDER: wrapped(needBlender(context, 'system'), 'blender'),
    // Behind a script, Debian's Blender takes its standard library from the first Python on PATH.
    PATH: `/usr/bin:${process.env.PATH}`,
    TMPDIR: awkwardFolder(),
    LC_ALL: 'C',
  };
  succeed(['render', await writeScene(cwd, AWKWARD), '--renderer', 'blender', '--out', AWKWARD.toUpperCase()], {
    cwd,
    env,
  });
  expect(readdirSync(join(cwd, AWKWARD.toUpperCase(), 'caméra 1/image'))).toEqual(['000000.png', '000001.png']);
  expect(readdirSync(env.TMPDIR)).toEqual([]);
});

test('HDF5, which opens files by itself, reads one with an awkward name', async (context) => {
  const plain = join(scratchFolder(), 'plate.e');
  python(
    context,
    `import meshio
meshio.Mesh([[0.0, 0, 0], [1, 0, 0], [0, 2, 0]], [("triangle", [[0, 1, 2]])]).write(data, "exodus")`,
    plain,
  );
  const path = join(awkwardFolder(), `${AWKWARD}.e`);
  cpSync(plain, path);
  expect([...(await readFeModel(path)).mesh.nodes]).toEqual([0, 0, 0, 1, 0, 0, 0, 2, 0]);
});

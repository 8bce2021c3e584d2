// Draws a test card, films it with every shipped preset, and writes one strip of pictures for each kind.
// Run it after `npm run build`: node docs/images/camcorder/make-pictures.mjs
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import sharp from 'sharp';
import { camcordFrames } from '../../../dist/camcorder/chain.js';
import { listCamcorderPresets } from '../../../dist/camcorder/presets.js';
import { loadScenario } from '../../../dist/camcorder/scenario-file.js';
import { packagePath } from '../../../dist/support/package-files.js';

const [WIDTH, HEIGHT, FPS] = [640, 360, 24];
const [TILE_WIDTH, TILE_HEIGHT, CAPTION, GAP] = [256, 144, 22, 4];
const SHOWN_TIME = 0.88;
const STAR = { left: 424, top: 80, width: 64, height: 36 };
/** Effects at the scale of a pixel are shown enlarged. */
const DETAILS = {
  'color-filter-array': STAR,
  defocus: STAR,
  'sensor-noise': { ...STAR, left: 360, top: 240 },
  moire: { left: 256, top: 150, width: 128, height: 72 },
};
const repeat = (count, draw) => Array.from({ length: count }, (_, i) => draw(i)).join('');

async function drawCard(frame, light = 1) {
  const colours = ['#eee', '#dc3', '#3cc', '#3b4', '#c4b', '#d33', '#34c', '#222'];
  const spoke = (i) => `<path d="M0 0L70 -4.6V4.6Z" transform="rotate(${15 * i})"/>`;
  const svg = `<svg xmlns="http://www.w3.org/2000/svg" width="${WIDTH}" height="${HEIGHT}">
    <rect width="100%" height="100%" fill="#a8906f"/>
    ${repeat(16, (i) => `<path d="M${40 * i} 0V360M0 ${40 * i}H640" stroke="#d9c8ad" stroke-width="2"/>`)}
    ${repeat(8, (i) => `<rect x="${40 + 70 * i}" y="260" width="70" height="60" fill="${colours[i]}"/>`)}
    <g transform="translate(456 98)"><circle r="70" fill="#f4eadb"/>${repeat(24, spoke)}</g>
    <rect x="${12 * frame - 60}" y="0" width="36" height="260" fill="#17365c"/>
    <rect width="100%" height="100%" opacity="${1 - light}"/></svg>`;
  return {
    width: WIDTH,
    height: HEIGHT,
    channels: 3,
    data: await sharp(Buffer.from(svg)).removeAlpha().raw().toBuffer(),
  };
}

/** What stands beside a preset, so that its effect shows. Moiré needs the display and the sensor out of step. */
const CONTEXT = {
  moire: '<SpatialDistortion enabled="true"><TransformationFile path="handheld"/></SpatialDistortion>',
};

function tagsFor(kind, name) {
  if (kind === 'transformation')
    return `<SpatialDistortion enabled="true"><TransformationFile path="${name}"/></SpatialDistortion>`;
  const tag = kind.replace(/(^|-)(.)/g, (_, __, letter) => letter.toUpperCase());
  return `<${tag} enabled="true" preset="${name}"/>${CONTEXT[kind] ?? ''}`;
}

async function film(folder, kind, name, frames) {
  const path = join(folder, 'scenario.xml');
  writeFileSync(
    path,
    kind === 'scenario' ? `<Scenario preset="${name}"/>` : `<Scenario>${tagsFor(kind, name)}</Scenario>`,
  );
  const images = [];
  for await (const { image, time } of camcordFrames(await loadScenario(path), frames, { fps: FPS })) {
    if (time <= SHOWN_TIME + 1e-9) images.push(image);
  }
  const last = images.at(-1);
  if (kind !== 'hand-shake') return last;
  const mean = (i) => images.reduce((sum, { data }) => sum + data[i], 0) / images.length;
  return { ...last, data: last.data.map((_, i) => mean(i)) };
}

function toTile({ data, ...raw }, detail) {
  const picture = detail ? sharp(data, { raw }).extract(detail) : sharp(data, { raw });
  return picture
    .resize(TILE_WIDTH, TILE_HEIGHT, { kernel: detail ? 'nearest' : 'lanczos3' })
    .png()
    .toBuffer();
}

const folder = mkdtempSync(join(tmpdir(), 'truthcam-pictures-'));
for (const [kind, names] of Object.entries(listCamcorderPresets())) {
  const light = kind === 'automatic-gain-control' ? 0.2 : 1;
  const frames = await Promise.all(
    Array.from({ length: FPS }, (_, i) => drawCard(kind === 'hand-shake' ? 21 : i, light)),
  );
  const images = [frames[Math.floor(SHOWN_TIME * FPS)]];
  for (const name of names) images.push(await film(folder, kind, name, frames));

  const columns = images.length === 4 ? 4 : Math.min(images.length, 3);
  const place = (i) => ({
    left: (i % columns) * (TILE_WIDTH + GAP),
    top: Math.floor(i / columns) * (TILE_HEIGHT + CAPTION),
  });
  const tiles = await Promise.all(
    images.map(async (image, i) => ({ input: await toTile(image, DETAILS[kind]), ...place(i) })),
  );
  const captions = ['source', ...names].map(
    (name, i) => `<text x="${place(i).left + 2}" y="${place(i).top + TILE_HEIGHT + 15}">${name}</text>`,
  );
  const sheet = `<svg xmlns="http://www.w3.org/2000/svg" font-family="sans-serif" font-size="13"
    width="${columns * (TILE_WIDTH + GAP) - GAP}" height="${place(images.length - 1).top + TILE_HEIGHT + CAPTION}">
    <rect width="100%" height="100%" fill="#fff"/>${captions.join('')}</svg>`;
  await sharp(Buffer.from(sheet))
    .composite(tiles)
    .jpeg({ quality: 78, chromaSubsampling: '4:4:4', mozjpeg: true })
    .toFile(packagePath('docs/images/camcorder', `${kind}.jpg`));
}
rmSync(folder, { recursive: true });

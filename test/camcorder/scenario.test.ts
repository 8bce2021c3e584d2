import { readdirSync } from 'node:fs';
import { basename, join } from 'node:path';
import { expect, test } from 'vitest';
import { listCamcorderPresets } from '../../src/camcorder/presets.js';
import { loadScenario } from '../../src/camcorder/scenario-file.js';
import { InputError } from '../../src/support/errors.js';
import { packagePath } from '../../src/support/package-files.js';
import { readText } from '../../src/support/text.js';
import { scratchFolder } from '../helpers/programs.js';
import { film, noiseImage, writeFile } from './helpers.js';

const EVERYTHING = `<?xml version="1.0"?>
<!-- Salle de séance -->
<Scenario>
  <CaptureTimespan start-time="0.5" end-time="2" />
  <OverrideSourceFPS value="29.97" />
  <SpatialDistortion enabled="true">
    <DisplayResolution width="calib" height="source" aspect-ratio-mode="Crop" />
    <CameraResolution width="640" height="0" />
    <TransformationFile path="séance/seat.json" background-insertion="true" />
    <SoftenBorders extend-border-px="2" fade-border-px="5" />
  </SpatialDistortion>
  <TemporalDistortion enabled="true">
    <Display refresh-rate="59.94" fading-time="4" vsync="false" />
    <LCDBacklightDimming pwm-duty-cycle="0.8" pwm-frequency="240" />
    <Capture fps="60" exposure-time="16.67" readout-time="10" />
  </TemporalDistortion>
  <AutomaticGainControl enabled="true">
    <Method name="Mean-Threshold-Offset-PecentualAdjustment" />
    <LowerBound count="2" thresh="60" adjust="0.1" />
    <UpperBound count="3" thresh="180.5" adjust="0.2" />
  </AutomaticGainControl>
  <AutomaticWhiteBalance enabled="true"><Method name="Weng" /></AutomaticWhiteBalance>
  <ColorFilterArray enabled="true"><Method name="SimpleBayer" /><AAFilter enabled="true" /></ColorFilterArray>
  <Defocus enabled="true"><GaussianBlur kernel-size="5" sigma="1.5" /></Defocus>
</Scenario>`;

async function load(content, others = {}, onWarning = undefined) {
  const folder = scratchFolder();
  for (const [name, text] of Object.entries(others)) writeFile(folder, name, text);
  return { folder, ...(await loadScenario(writeFile(folder, 'scenario.xml', content), { onWarning })) };
}

const inScenario = (tags) => `<Scenario>\n${tags}\n</Scenario>`;

test.for([
  ['clean', EVERYTHING],
  ['with a BOM and CRLF', `\uFEFF${EVERYTHING.replaceAll('\n', '\r\n')}`],
  ['in UTF-16', Buffer.from(`\uFEFF${EVERYTHING}`, 'utf16le')],
  ['in big-endian UTF-16', Buffer.from(`\uFEFF${EVERYTHING}`, 'utf16le').swap16()],
  ['in Latin-1', Buffer.from(EVERYTHING.replace('?>', ' encoding="ISO-8859-1"?>'), 'latin1')],
  ['with True and FALSE', EVERYTHING.replaceAll('"true"', '"True"').replaceAll('"false"', '"FALSE"')],
  ['with Windows separators', EVERYTHING.replace('séance/', '.\\séance\\')],
  ['with decimal commas', EVERYTHING.replace(/(?<!version=)"(\d+)\.(\d+)"/g, '"$1,$2"')],
  ['in lower case', EVERYTHING.toLowerCase()],
])('every tag and attribute of CamMark is read, %s', async ([, content]) => {
  const seat = {
    version: 1,
    display: [4, 3],
    camera: [4, 3],
    poses: [
      {
        corners: [
          [0, 0],
          [3, 0],
          [3, 2],
          [0, 2],
        ],
      },
    ],
  };
  const { scenario, folder } = await load(content, { 'séance/seat.json': seat });
  expect(scenario).toEqual({
    captureTimespan: { startTime: 0.5, endTime: 2 },
    overrideSourceFPS: { value: 29.97 },
    spatialDistortion: {
      displayResolution: { width: 'calib', height: 'source', aspectRatioMode: 'Crop' },
      cameraResolution: { width: 640, height: 0 },
      transformationFile: { path: join(folder, 'séance', 'seat.json'), backgroundInsertion: true },
      softenBorders: { extendBorderPx: 2, fadeBorderPx: 5 },
    },
    temporalDistortion: {
      display: { refreshRate: 59.94, fadingTime: 4, vsync: false },
      lcdBacklightDimming: { pwmDutyCycle: 0.8, pwmFrequency: 240 },
      capture: { fps: 60, exposureTime: 16.67, readoutTime: 10 },
    },
    automaticGainControl: {
      method: { name: 'Mean-Threshold-Offset-PecentualAdjustment' },
      lowerBound: { count: 2, thresh: 60, adjust: 0.1 },
      upperBound: { count: 3, thresh: 180.5, adjust: 0.2 },
    },
    automaticWhiteBalance: { method: { name: 'Weng' } },
    colorFilterArray: { method: { name: 'SimpleBayer' }, aaFilter: { enabled: true } },
    defocus: { gaussianBlur: { kernelSize: 5, sigma: 1.5 } },
  });
});

const TAGS = '<Display refresh-rate="60"/><Capture fps="30" readout-time="9"/>';

test.for([
  `<TemporalDistortion>${TAGS}</TemporalDistortion>`,
  `<?xml version="1.0"?>\n<!-- <Scenario> -->\n${TAGS}`,
  `<Preset>${TAGS}</Preset>`,
  `<Scenario><TemporalDistortion enabled="false">${TAGS}</TemporalDistortion></Scenario>`,
  '<TemporalDistortion preset="base.xml"/>',
])('a tag given directly replaces the whole tag of the preset %s', async (preset) => {
  const others = { 'presets/mine.xml': preset, 'presets/base.xml': TAGS };
  const { scenario } = await load(
    inScenario(
      '<TemporalDistortion enabled="true" preset="presets\\mine.xml"><Capture fps="50"/></TemporalDistortion>',
    ),
    others,
  );
  expect(scenario).toEqual({ temporalDistortion: { display: { refreshRate: 60 }, capture: { fps: 50 } } });
});

test('a whole scenario can be a preset, and every file that is read is listed', async () => {
  const { scenario, files } = await load(
    '<Scenario preset="handheld"><Defocus enabled="false"/><SpatialDistortion preset="tripod"/></Scenario>',
  );
  expect(scenario.defocus).toBeUndefined();
  expect(files.map((file) => basename(file)).sort()).toEqual([
    'bayer.xml',
    'daylight.xml',
    'handheld.xml',
    'mild.xml',
    'scenario.xml',
    'standing.xml',
    'tripod.jpg',
    'tripod.json',
    'tripod.xml',
  ]);
});

test('a stage applies only when enabled, and doubtful input is warned of', async () => {
  const warnings = [];
  const tags = '<Defocus/><AutomaticGainControl enabled="false" preset="gone.xml"/><OverrideSourceFPS value="23,976"/>';
  expect((await load(inScenario(tags), {}, (message) => warnings.push(message))).scenario).toEqual({
    overrideSourceFPS: { value: 23.976 },
  });
  expect(warnings).toEqual([
    expect.stringMatching(/:2: <Defocus> is not applied/),
    expect.stringMatching(/"23,976" is read as 23.976/),
  ]);
});

const stage = (name, tags) => inScenario(`<${name} enabled="true">${tags}</${name}>`);
const gain = (kind, upper) =>
  stage(
    'AutomaticGainControl',
    `<Method name="Mean-Threshold-Offset-${kind}Adjustment"/><LowerBound count="1" thresh="90" adjust="1"/><UpperBound ${upper}/>`,
  );

test.for([
  [inScenario('<Defokus enabled="true"/>'), /scenario.xml:2: <Defokus>: unknown tag.*Did you mean "Defocus"/],
  [stage('TemporalDistortion', '<Capture fsp="30"/>'), /unknown attribute "fsp". Did you mean "fps"/],
  [stage('AutomaticWhiteBalance', '<Method name="Retinex"/>'), /<Method> name: is "Retinex"/],
  [stage('ColorFilterArray', ''), /<Method> is missing/],
  [
    stage('TemporalDistortion', '<Capture fps="25" exposure-time="40.1"/>'),
    /:2: <Capture>: exposure-time is 40.1 ms, above 1000\/fps/,
  ],
  [stage('TemporalDistortion', '<Capture fps="25fps"/>'), /fps: must be a number.*"25fps"/],
  [stage('TemporalDistortion', '<Capture fps=""/>'), /fps: must be a number/],
  [stage('TemporalDistortion', '<Capture>25</Capture>'), /the text "25" has no meaning/],
  [stage('TemporalDistortion', '<Capture/><Capture/>'), /given twice/],
  [stage('TemporalDistortion', '<LCDBacklightDimming pwm-duty-cycle="80"/>'), /pwm-duty-cycle: must be at most 1/],
  [stage('SpatialDistortion', '<CameraResolution width="1,000"/>'), /no thousands separator/],
  [stage('SpatialDistortion', '<CameraResolution width="40000"/>'), /at most 32768/],
  [stage('SpatialDistortion', '<CameraResolution width="sauce"/>'), /Did you mean "source"/],
  [stage('SpatialDistortion', '<TransformationFile/>'), /attribute path is missing/],
  [stage('SpatialDistortion', '<TransformationFile path="https://localhost/a.json"/>'), /is a URL/],
  [stage('Defocus', '<GaussianBlur kernel-size="4"/>'), /kernel-size must be odd/],
  [stage('Defocus', '<GaussianBlur/>'), /give kernel-size, sigma or both/],
  [gain('Fix', 'count="1" thresh="80" adjust="1"'), /UpperBound \(80\) must be above/],
  [gain('Pecentual', 'count="1" thresh="180" adjust="25"'), /from 0 to 1/],
  [inScenario('<Defocus enabled="maybe"/>'), /must be true or false/],
  [inScenario('<CaptureTimespan start-time="3" end-time="2"/>'), /end-time must be after/],
  [inScenario('<Defocus enabled="true" preset="slihgt"/>'), /"slihgt": no such file.*Did you mean "slight"/],
  [inScenario('<Defocus enabled="true" preset="a.xml"/>'), /includes itself \(scenario.xml → a.xml → b.xml → a.xml\)/],
  [inScenario('<Defocus enabled="true" preset="scenario.xml"/>'), /includes itself/],
  ['<!DOCTYPE Scenario [<!ENTITY a "1">]><Scenario/>', /entity declarations are refused/],
  ['<Defocus enabled="true"/>', /root tag must be <Scenario>/],
  ['<Scenario><Defocus enabled="true">', /cut short/],
])('%s is refused', async ([content, message]) => {
  const error = await load(content, {
    'a.xml': '<Defocus preset="b.xml"/>',
    'b.xml': '<Defocus preset="a.xml"/>',
  }).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(InputError);
  expect(error.message).toMatch(message);
});

test('every shipped preset changes a film, and is in the docs with a picture', async () => {
  const page = readText(packagePath('docs/camcorder-presets.md'));
  const frames = Array.from({ length: 13 }, (_, i) => ({
    ...noiseImage(16, 9, i),
    data: noiseImage(16, 9, i).data.map((value) => value >> 2),
  }));
  for (const [kind, names] of Object.entries(listCamcorderPresets())) {
    expect(names.length).toBeGreaterThan(1);
    expect(readdirSync(packagePath('docs/images/camcorder'))).toContain(`${kind}.jpg`);
    const section = page.split('\n## ').find((text) => text.includes(`/${kind}.jpg`));
    for (const name of names) {
      expect(section).toContain(`\`${name}\``);
      const forms = {
        scenario: `<Scenario preset="${name}"/>`,
        transformation: stage('SpatialDistortion', `<TransformationFile path="${name}"/>`),
      };
      const loaded = await load(forms[kind] ?? inScenario(`<${kind.replaceAll('-', '')} preset="${name}"/>`));
      expect((await film(loaded, frames)).at(-2).image.data, `${kind}/${name}`).not.toEqual(frames.at(-2).data);
    }
  }
});

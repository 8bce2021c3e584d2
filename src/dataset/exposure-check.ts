import { DARK, type MeterReading } from '../render/light-meter.js';
import { type LightSurvey, surveyLight } from '../render/light-survey.js';
import type { Scene } from '../scene/scene.js';
import type { Shot } from '../scene/stage.js';
import type { Survey } from '../scene/survey.js';
import type { Warn } from '../support/errors.js';
import { describeLight, isLamp, lightAdvice, paintsPast, rounded } from './light-values.js';

/** Fewer pixels than this are a highlight or a marker, not the picture. */
const LEAST_PIXELS = 16;
/** Under this much light, an ordinary colour is `DARK`. */
const DIM = 4 * DARK;
/** Black objects before a background this bright are a backlit silhouette. */
const BACKLIGHT = 0.9;

/** A plane seen edge-on can still catch one row of the survey's rays. */
const SLIVER = 0.03;

type Fault = 'black' | 'saturated';

const median = (values: number[]): number => values.toSorted((a, b) => a - b)[values.length >> 1] ?? 0;
const peak = (values: number[]): number => Math.max(0, ...values);
const indexOfMost = (values: number[]): number => values.indexOf(Math.max(...values));

/** Warns, once for each camera, of an image that is plainly not what was meant, with the likely cause. */
export class ExposureCheck {
  private readonly judged = new Set<string>();

  constructor(
    private readonly scene: Scene,
    private readonly survey: Survey,
    private readonly warn: Warn,
  ) {}

  /** Takes up the warnings of an interrupted run, so that they are not given again for a later frame. */
  resume(warnings: readonly string[]): void {
    for (const [camera, { name }] of this.scene.cameras.entries()) {
      for (const warning of warnings.filter((text) => text.startsWith(`camera "${name}": `))) {
        const fault = warning.match(/ (black|saturated) in frame \d+\./)?.[1];
        if (fault) this.judged.add(`${camera} ${fault}`);
      }
    }
  }

  check(shot: Shot, camera: number, { lit, covered, dark, clipped }: MeterReading): void {
    const say = (fault: Fault, subject: string, causeOf: () => string | undefined): void => {
      const [warned, excused] = [`${camera} ${fault}`, `${camera} ${subject}`];
      if (this.judged.has(warned) || this.judged.has(excused)) return;
      const cause = causeOf();
      this.judged.add(cause ? warned : excused);
      const { name } = shot.stage.cameras[camera];
      if (cause) this.warn(`camera "${name}": ${subject} ${fault} in frame ${shot.frame}. ${cause}`);
    };
    const isMost = (count: number): boolean => count >= LEAST_PIXELS && count > covered / 2;
    // A scene without objects is for dark and flat fields.
    if (shot.stage.bodies.length === 0) return;
    if (!lit) say('black', 'the image is', () => this.whyBlack(shot, camera));
    else if (isMost(dark) && Math.max(...shot.stage.background) < BACKLIGHT)
      say('black', 'the objects are', () => this.whyUnlit(surveyLight(shot, camera)));
    if (isMost(clipped)) {
      const subject = `${Math.round((100 * clipped) / covered)} % of the objects' pixels are`;
      say('saturated', subject, () => this.whySaturated(surveyLight(shot, camera)));
    }
  }

  private whyBlack(shot: Shot, camera: number): string | undefined {
    const light = surveyLight(shot, camera);
    if (light.coverage < SLIVER) return this.whyUnlit(light) ?? this.whyEmpty(camera);
    const unexplained = this.scene.blend
      ? "Check the .blend file's lights, world and materials."
      : 'What it sees has a black colour or texture. Colours run from 0 to 1.';
    return this.whyUnlit(light) ?? unexplained;
  }

  /** Undefined if the survey has said it already. */
  private whyEmpty(camera: number): string | undefined {
    const { sightings, warnings } = this.survey;
    if (warnings.some((warning) => /: it is (tiny|out of view of every camera)/.test(warning))) return undefined;
    return sightings.some((byCamera) => byCamera[camera])
      ? 'It sees next to no surface: the objects are edge-on, too small, or out of view by then. Check the poses.'
      : 'No object is in its view. Check its pose and the units.';
  }

  /** Undefined if there is light enough, or nothing in view needs any. */
  private whyUnlit({ arriving, byLight }: LightSurvey): string | undefined {
    const { stage, blend } = this.scene;
    if (arriving.length === 0 || peak(arriving) > DIM) return undefined;
    if (stage.lights.every(({ intensity, color }) => intensity * Math.max(...color) === 0)) {
      return blend
        ? 'The .blend file has no light, and its world is black. Add a light there, or under "lights".'
        : 'The scene has no light. Add one under "lights", leave that key out for the default, or make the material unlit.';
    }
    const peaks = byLight.map(peak);
    const strongest = indexOfMost(peaks);
    if (peaks[strongest] === 0)
      return 'No light falls on the side that it sees. A light\'s "direction" is the way that it travels: check that, and its position.';
    if (peaks[strongest] > DIM)
      return `All that it sees lies in the shadow of ${describeLight(this.scene, strongest)}. Move the light, or give it "shadows: false".`;
    return this.blame(strongest, 'weak', peaks[strongest]);
  }

  private whySaturated({ arriving, byLight }: LightSurvey): string {
    const { scene } = this;
    const [painted] = paintsPast(scene, 1);
    if (painted) return `Object "${painted.name}" has a colour above 1, and colours run from 0 to 1.`;
    const total = median(arriving);
    if (total <= 1) {
      return scene.blend
        ? "Radiance 1 is full scale, and no view transform is applied: dim the .blend file's lights, world or emission."
        : 'Radiance 1 is full scale: dim the emission or the background.';
    }
    const medians = byLight.map(median);
    const strongest = indexOfMost(medians);
    return medians[strongest] > 0.9 * total
      ? this.blame(strongest, 'strong', peak(arriving))
      : `The lights add up to ${rounded(total)} there, and 1 is full scale. Dim them by that factor.`;
  }

  private blame(light: number, fault: 'weak' | 'strong', arriving: number): string {
    const { scene } = this;
    const units = isLamp(scene.stage.lights[light]) ? ` for its distance in ${scene.spec.units}` : '';
    return `The likely cause: ${describeLight(scene, light)} is too ${fault}${units}. ${lightAdvice(scene, light, arriving)}`;
  }
}

import { Camera } from '../../camera/camera.js';
import type { Distortion } from '../../camera/distortion.js';
import { Extrinsic } from '../../camera/extrinsic.js';
import { Intrinsic } from '../../camera/intrinsic.js';
import { createDistortion, type DistortionSpec } from '../../camera/lens-registry.js';
import { transformPoints } from '../../math/rigid.js';
import { median } from '../../math/statistics.js';
import { InputError } from '../../support/errors.js';
import { checkImageSize } from '../../support/limits.js';
import { suggest } from '../../support/suggest.js';
import { adjustBundle, type Bundle, parameterNamesOf, residualsOf, type Sighting } from './bundle.js';
import { boardPose, centredIntrinsic, extrinsicOf, withStartingFocal } from './start.js';

/** What is fitted for each camera. */
export interface ModelOptions {
  /** The lens model, with its starting parameters. Default: OpenCV's with five, or that of a starting camera. */
  lens?: DistortionSpec;
  /**
   * Parameters that keep their starting values: names such as `k3`, or `intrinsic`, `distortion`, or `aspect` for the
   * ratio of fx to fy. `cx=319.5` gives the value too.
   */
  fixed?: readonly string[];
  /** Whether skew is fitted. Default: only for a starting camera that has some. */
  skew?: boolean;
}

/** A camera to calibrate: its name and image size, or a whole camera to start from. */
export type CameraStart = { name: string; size: readonly [number, number] } | Camera;

/** A Zernike lens can do what the intrinsics and a turn of the camera do. Holding these leaves the fit one answer. */
const ZERNIKE_GAUGE = ['fx', 'fy', 'cx', 'cy', 'skew', 'Cy(1,1)', 'Cx(2,2)', 'Cy(2,2)'];

/** Rough stages only have to bring the next one close. */
export const ROUGH = 1e-4;

/** The Cauchy scale for residuals: four standard deviations of the noise, as their median length tells it. */
export function lossScaleOf(residuals: readonly Float64Array[]): number {
  const lengths = residuals.flatMap((own) =>
    Array.from({ length: own.length / 2 }, (_, i) => Math.sqrt(own[2 * i] ** 2 + own[2 * i + 1] ** 2)),
  );
  return Math.max((4 * median(lengths)) / Math.sqrt(Math.log(4)), 0.01);
}

/** One camera's model: where its fit starts, and what is held. */
export class CameraModel {
  readonly fixed: string[];
  /** What the user holds. */
  private readonly chosen: string[] = [];
  private readonly values = new Map<string, number>();
  private readonly camera: Camera;
  private readonly isGiven: boolean;
  /** A Zernike lens that is fitted anew takes its intrinsics, and perhaps its disc, from a simpler lens. */
  private readonly newZernike: DistortionSpec | undefined;

  constructor(start: CameraStart, { lens, fixed = [], skew }: ModelOptions) {
    const given = start instanceof Camera ? start : undefined;
    if (given?.isOrthographic) {
      throw new InputError('a flat board cannot calibrate an orthographic camera. Use fitCamera with points in space.');
    }
    const [width, height] = start instanceof Camera ? [start.width, start.height] : start.size;
    checkImageSize(width, height);
    const distortion =
      given && !lens ? given.distortion : createDistortion(lens ?? { model: 'opencv', parameters: [0, 0, 0, 0, 0] });
    let intrinsic = given?.intrinsic ?? centredIntrinsic(width, height, false);
    if (skew !== undefined) intrinsic = new Intrinsic({ ...intrinsic, skew: skew ? intrinsic.skew : undefined });
    this.camera = new Camera(start.name, width, height, intrinsic, distortion, new Extrinsic([0, 0, 0], [0, 0, 0]));
    this.isGiven = given !== undefined;
    this.newZernike = lens?.model === 'zernike' ? lens : undefined;
    for (const entry of fixed) this.hold(entry);
    const { chosen } = this;
    if (chosen.includes('aspect') && chosen.includes('fy')) chosen.push('fx');
    const needsGauge = distortion.model === 'zernike' && !chosen.includes('Cx(1,1)');
    this.fixed = needsGauge ? [...chosen, ...ZERNIKE_GAUGE] : chosen;
  }

  /** How many views it takes. Known intrinsics need only one, for the pose. */
  get leastViews(): number {
    return ['fx', 'fy', 'cx', 'cy'].every((name) => this.chosen.includes(name)) ? 1 : 3;
  }

  private hold(entry: string): void {
    const [name, text] = entry.split('=').map((part) => part.trim());
    const { intrinsic, distortion } = this.camera;
    const groups = new Map([
      ['intrinsic', intrinsic.parameterNames],
      ['distortion', distortion.parameterNames],
      ['aspect', ['aspect']],
    ]);
    const known = [...intrinsic.parameterNames, ...distortion.parameterNames, ...groups.keys()];
    if (!known.includes(name)) throw new InputError(`fixed: there is no parameter "${name}". ${suggest(name, known)}`);
    if (text !== undefined) {
      if (groups.has(name) || text === '' || !Number.isFinite(Number(text)))
        throw new InputError(`fixed: "${entry}" must give one parameter a number, as in cx=319.5.`);
      this.values.set(name, Number(text));
    } else if (!this.isGiven && ['fx', 'fy', 'intrinsic'].includes(name)) {
      throw new InputError(`fixed: "${name}" has no value to keep. Give one, as in fx=800, or cameras to start from.`);
    }
    this.chosen.push(...(groups.get(name) ?? [name]));
  }

  private withValues(camera: Camera): Camera {
    const values = new Map(this.values);
    const focal = values.get('fx') ?? values.get('fy');
    if (focal !== undefined && !this.isGiven)
      for (const name of ['fx', 'fy']) values.set(name, values.get(name) ?? focal);
    const set = <T extends Intrinsic | Distortion>(link: T): T =>
      link.withParameters(link.parameterNames.map((name, k) => values.get(name) ?? link.parameters[k])) as T;
    return camera.with({ intrinsic: set(camera.intrinsic), distortion: set(camera.distortion) });
  }

  /** A Zernike lens whose disc holds the whole image and every board, as a simpler lens sees them. */
  private withDomain({ cameras: [simple], poses }: Bundle, points: Float64Array): Distortion {
    const { width, height, intrinsic } = simple;
    const corners = [-0.5, -0.5, width, -0.5, -0.5, height, width, height];
    const radii = (rays: Float64Array): number[] =>
      Array.from(
        { length: rays.length / 3 },
        (_, i) => Math.hypot(rays[3 * i], rays[3 * i + 1]) / rays[3 * i + 2] || 0,
      );
    const reach = [simple.unproject(corners), ...poses.map((pose) => transformPoints(pose.cameraFromWorld, points))]
      .flatMap(radii)
      .reduce((most, radius) => Math.max(most, radius), Math.hypot(width / intrinsic.fx, height / intrinsic.fy) / 2);
    const { model, parameters } = this.camera.distortion;
    return createDistortion({ model, parameters, constants: [1.1 * reach, 1.1 * reach, 0, 0] });
  }

  /** Fits the camera alone, roughly. Returns it with the board's pose for each view. */
  fit(points: Float64Array, views: Float64Array[]): Bundle {
    const sightings: Sighting[] = views.map((pixels, view) => ({ camera: 0, view, pixels }));
    const simple = createDistortion({ model: 'opencv', parameters: [0, 0, 0, 0] });
    let camera = this.withValues(this.newZernike ? this.camera.with({ distortion: simple }) : this.camera);
    if (!this.isGiven) camera = this.withValues(withStartingFocal(camera, points, views));
    const poses = views.map((pixels) => boardPose(camera, points, pixels));
    if (!poses.every(({ rotation, translation }) => [...rotation, ...translation].every(Number.isFinite))) {
      throw new InputError('the points of a view do not form a board. Check that they are in its order, row by row.');
    }
    const adjust = (bundle: Bundle, fixed: string[]): Bundle => {
      const lossScale = lossScaleOf(sightings.map((sighting) => residualsOf(bundle, points, sighting)));
      return adjustBundle(bundle, points, sightings, { fixed: [fixed], lossScale, tolerance: ROUGH });
    };
    // The lens's higher terms wait until the rest is near, or they would soak up the start's errors.
    const higher = /^(opencv|fisheye)$/.test(camera.distortion.model) ? parameterNamesOf(camera).slice(0, -6) : [];
    const waiting = higher.filter((name) => !/^(f[xy]|c[xy]|k[12])$/.test(name));
    let bundle = adjust({ cameras: [camera], poses: poses.map(extrinsicOf) }, [
      ...(this.newZernike ? this.chosen : this.fixed),
      ...waiting,
    ]);
    if (this.newZernike) {
      const distortion = this.newZernike.constants?.length ? this.camera.distortion : this.withDomain(bundle, points);
      bundle = { ...bundle, cameras: [this.withValues(bundle.cameras[0].with({ distortion }))] };
    }
    return adjust(bundle, this.fixed);
  }
}

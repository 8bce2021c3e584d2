import type { Camera } from '../camera/camera.js';
import { forecastPixelRays, rayKindOf } from '../trace/pixel-rays.js';
import type { ImagePlane, RayBatch, RayKind, Window } from '../trace/ray-batch.js';
import { type RayForecast, Tracer } from '../trace/tracer.js';
import { Cutouts, LEAST_OPACITY } from './cutouts.js';
import { type Accuracy, CONVERGED, PatchRefiner } from './patch-refiner.js';
import { Shutter } from './shutter.js';
import { lensOf, type Shot } from './stage.js';
import { Sweep } from './sweep.js';
import { composeAffine, movesDuring, Timeline } from './timeline.js';

type OnMeet = (ray: number, opacity: number) => void;

const FIT_TOLERANCE_PX = 1e-4;
const RAYS_TO_REPAY_A_FIT = 16;

/** One camera's sight of one frame: it traces rays in the camera's frame, through holes, onto the true surface. */
export class View {
  readonly camera: Camera;
  readonly kind: RayKind;
  readonly shutter: Shutter;
  readonly timeline: Timeline;
  /** Whether anything moves in the camera's sight while the frame is exposed. */
  readonly isMoving: boolean;
  /** 3×4, at the present time. */
  readonly cameraFromWorld = new Float64Array(12);
  /** The stage's vertices in the viewpoint's frame. Those of every triangle that was hit are current. */
  readonly vertices: Float64Array;
  private readonly viewFromWorld = new Float64Array(12);
  private readonly matrices = new Map<number, Float64Array>();
  private readonly cutouts: Cutouts;
  private readonly hasCurves: boolean;
  private refiner: PatchRefiner | undefined;
  private accuracy: Accuracy = CONVERGED;
  private readonly tracer: Tracer;
  /** Whether the tracer has the scene as it is now posed. */
  private isTracerCurrent = false;
  private band: { sweep: Sweep; forecast: RayForecast } | undefined;
  private sweepSpace: Float64Array | undefined;
  private pupil = [0, 0];

  constructor(
    readonly shot: Shot,
    readonly cameraIndex: number,
    readonly frame: number,
  ) {
    const { stage } = shot;
    this.camera = lensOf(stage, cameraIndex);
    this.kind = rayKindOf(this.camera);
    this.shutter = new Shutter(stage.cameras[cameraIndex], stage.fps);
    this.timeline = new Timeline(shot);
    this.isMoving = movesDuring(shot, this.shutter.span(frame, -Infinity, Infinity), cameraIndex);
    this.vertices = new Float64Array(3 * stage.firstVertex[stage.bodies.length]);
    this.cutouts = new Cutouts(shot, frame, this.vertices, this.kind);
    this.hasCurves = stage.bodies.some((body) => body.patches);
    this.tracer = new Tracer({ vertices: this.vertices, triangles: stage.triangles }, this.kind, {
      count: 0,
      windows: [],
    });
  }

  /** Whether each row must be traced at a time of its own. */
  get isRolling(): boolean {
    return this.isMoving && this.shutter.readout > 0;
  }

  /**
   * Says which rows are traced next, and what for. Truth needs one moment for each row and hits converged to rounding;
   * an image needs the whole exposure and aperture, and a ten-thousandth of a pixel is close enough. A still is truth
   * at one moment for all rows.
   */
  beginBand(firstRow: number, endRow: number, purpose: 'image' | 'truth' | 'still'): void {
    const forImage = purpose === 'image';
    const hasAperture = this.shot.stage.cameras[this.cameraIndex].optics?.depthOfField !== undefined;
    const varies = (this.isRolling && purpose !== 'still') || (forImage && (this.isMoving || hasAperture));
    this.accuracy = forImage ? this.imageAccuracy(varies) : CONVERGED;
    if (varies || this.band) this.isTracerCurrent = false;
    this.band = undefined;
    if (!varies) return;
    this.sweepSpace ??= new Float64Array(this.vertices.length);
    this.band = {
      sweep: new Sweep(
        this.shot,
        this.cameraIndex,
        this.shutter.span(this.frame, firstRow, endRow - 1),
        this.sweepSpace,
      ),
      forecast: forecastPixelRays(this.camera, firstRow, endRow, 1),
    };
  }

  /** Poses the scene for a row: `phase` of its exposure away from the middle, seen from a point of the lens's pupil. */
  moveTo(row: number, phase = 0, pupilX = 0, pupilY = 0): void {
    const { timeline, shutter, viewFromWorld } = this;
    const time = this.isMoving
      ? shutter.timeOfRow(this.frame, row) + phase * shutter.exposure
      : shutter.timeOfRow(this.frame, 0);
    if (time === timeline.time && pupilX === this.pupil[0] && pupilY === this.pupil[1]) return;
    timeline.setTime(time);
    this.pupil = [pupilX, pupilY];
    timeline.cameraFromWorld(this.cameraIndex, this.cameraFromWorld);
    // A shear that leaves the plane in focus alone turns rays from that point of the pupil into pinhole rays.
    const focus = this.shot.stage.cameras[this.cameraIndex].optics?.depthOfField?.focus ?? 1;
    const shear = Float64Array.of(1, 0, pupilX / focus, -pupilX, 0, 1, pupilY / focus, -pupilY, 0, 0, 1, 0);
    composeAffine(shear, this.cameraFromWorld, viewFromWorld);
    this.matrices.clear();
    this.refiner?.forget();
    this.isTracerCurrent = false;
  }

  /** In a scene that has holes, `onMeet` hears of every surface that a ray meets, while that is the ray's hit. */
  trace(rays: RayBatch, onMeet?: OnMeet): void {
    if (!this.isTracerCurrent) this.restartTracer(rays.count);
    this.tracer.trace(rays);
    if (this.cutouts.exist) for (let ray = 0; ray < rays.count; ray++) this.passHoles(rays, ray, onMeet);
    if (!this.hasCurves) return;
    this.refiner ??= new PatchRefiner(this.timeline, this.kind, (object) => this.viewFromObject(object), this.frame);
    this.refiner.accuracy = this.accuracy;
    if (this.refiner.refine(rays, 0, rays.count) === 0) return;
    const { parts, partOfTriangle, bodies } = this.shot.stage;
    for (let ray = 0; ray < rays.count; ray++) {
      if (rays.triangle[ray] < 0 || rays.patch[ray] >= 0) continue;
      if (!bodies[parts[partOfTriangle[rays.triangle[ray]]].object].patches) continue;
      do {
        this.tracer.traceOn(rays, ray);
        this.passHoles(rays, ray, onMeet);
      } while (this.refiner.refine(rays, ray, ray + 1) > 0);
    }
  }

  /** Leaves its memory to the next view. It can still be used, at the cost of preparing the scene again. */
  release(): void {
    this.tracer.release();
    this.refiner?.release();
    this.refiner = undefined;
  }

  /** It depends on the scene alone, so that every band takes the same path. */
  private imageAccuracy(isPosedForEachSample: boolean): Accuracy {
    const { samples, triangles } = this.shot.stage;
    const { width, height, intrinsic } = this.camera;
    const raysPerTriangle = (width * height * (isPosedForEachSample ? 1 : samples)) / (triangles.length / 3);
    const fits = !this.isRolling && raysPerTriangle >= RAYS_TO_REPAY_A_FIT;
    return { lastStep: 1e-3, fitTolerance: fits ? FIT_TOLERANCE_PX / Math.max(intrinsic.fx, intrinsic.fy) : 0 };
  }

  private passHoles(rays: RayBatch, ray: number, onMeet: OnMeet | undefined): void {
    while (rays.triangle[ray] >= 0) {
      const opacity = this.cutouts.opacityAt(rays, ray);
      onMeet?.(ray, opacity);
      if (!(opacity < LEAST_OPACITY)) return;
      this.tracer.traceOn(rays, ray);
    }
  }

  private viewFromObject(object: number): Float64Array {
    let matrix = this.matrices.get(object);
    if (!matrix) {
      const worldFromObject = new Float64Array(12);
      this.timeline.worldFromObject(object, worldFromObject);
      matrix = new Float64Array(12);
      composeAffine(this.viewFromWorld, worldFromObject, matrix);
      this.matrices.set(object, matrix);
    }
    return matrix;
  }

  private restartTracer(rowLength: number): void {
    const { band, timeline, vertices, camera } = this;
    const { bodies, samples } = this.shot.stage;
    this.isTracerCurrent = true;
    if (!band) {
      for (let object = 0; object < bodies.length; object++)
        timeline.writeVertices(object, this.viewFromObject(object), vertices);
      this.tracer.restart(forecastPixelRays(camera, 0, camera.height, samples));
      return;
    }
    const candidates = (plane: ImagePlane, window: Window, face: number): Int32Array => {
      const found = band.sweep.candidates(plane, window, band.forecast.windows[face]);
      for (const [object, listed] of found.vertices)
        timeline.writeVertices(object, this.viewFromObject(object), vertices, listed);
      return found.triangles;
    };
    this.tracer.restart(this.isRolling ? { count: 4 * rowLength, windows: [] } : band.forecast, candidates);
  }
}

/** Keeps the last few views of a shot, so that the bands of one frame share their tiles. */
export class Views {
  private readonly kept = new Map<string, View>();

  constructor(readonly shot: Shot) {}

  of(camera: number, frame: number): View {
    const key = `${camera} ${frame}`;
    const view = this.kept.get(key) ?? new View(this.shot, camera, frame);
    this.kept.delete(key);
    this.kept.set(key, view);
    if (this.kept.size > 2) {
      const [[oldestKey, oldest]] = this.kept;
      oldest.release();
      this.kept.delete(oldestKey);
    }
    return view;
  }

  /** Leaves their memory to the views of the next shot. */
  release(): void {
    for (const view of this.kept.values()) view.release();
  }
}

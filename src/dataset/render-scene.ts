import { join } from 'node:path';
import { Distrust } from '../blender/distrust.js';
import { BlenderError } from '../blender/errors.js';
import { formatCamerasJson } from '../formats/calibration/truthcam.js';
import { encodeNpy } from '../formats/npy.js';
import { heldAt } from '../scene/body.js';
import { loadScene, type Scene } from '../scene/scene.js';
import { type Claim, isContested, rejoining } from '../support/claim.js';
import { RunError } from '../support/errors.js';
import { packageVersion } from '../support/package-files.js';
import type { RunOptions } from '../support/progress.js';
import { type CamcorderPlan, planCamcorders } from './camcorded.js';
import { digestSettings, InputWatch, takeFingerprint } from './fingerprint.js';
import { type Engine, FrameMaker, isChecked } from './frame-maker.js';
import { MANIFEST_VERSION, type Manifest, readManifest, writeManifest } from './manifest.js';
import { claimFolder, finishRun, inspectFolder, isWhole, ownerOf } from './output-folder.js';
import { writeReport } from './report/report.js';
import { Studio } from './studio.js';
import { frameSeries, writeFrames } from './write-frames.js';

/** How a scene is rendered, to disk or in memory. */
export interface RenderOptions extends RunOptions {
  /** In place of the scene's `renderer.engine`. */
  renderer?: Engine;
  /** Threads. The default is one for each core, up to 16. No result depends on it. */
  workers?: number;
  /** A Blender program or a Python that has `bpy`, in place of TRUTHCAM_BLENDER. */
  blender?: string;
}

/** How a scene is rendered into a folder. */
export interface RenderSceneOptions extends RenderOptions {
  /** The output folder. */
  out: string;
  /** Replaces the run that is in the folder, unless it is an interrupted one of the same inputs. */
  overwrite?: boolean;
  /** Throws, once the folder is complete, if Cycles drew anything of a .blend file that truth does not see. */
  strict?: boolean;
}

/** Where `renderScene` wrote, and what. */
export interface RenderResult {
  folder: string;
  /** The path of report.html. */
  report: string;
  manifest: Manifest;
}

const meshFiles = (object: string): string[] => [`meshes/${object}/triangles.npy`, `meshes/${object}/poses.npy`];

/** What the `mesh` pass holds once for all frames: each object's triangles, and its 3×4 matrix to the world in every frame. */
async function writeMeshFiles({ objects, frames }: Scene, claim: Claim): Promise<void> {
  for (const { body, poses } of objects) {
    const matrices = Float64Array.from({ length: 12 * frames }, (_, i) => {
      const { rotation, translation } = heldAt(poses, Math.floor(i / 12));
      const row = (i % 12) >> 2;
      return i % 4 === 3 ? translation[row] : rotation[3 * row + (i % 4)];
    });
    const [trianglesPath, posesPath] = meshFiles(body.name).map((file) => join(claim.folder, file));
    await claim.write(
      trianglesPath,
      encodeNpy({ shape: [body.mesh.triangles.length / 3, 3], data: body.mesh.triangles }),
    );
    await claim.write(posesPath, encodeNpy({ shape: [frames, 3, 4], data: matrices }));
  }
}

function describeRun(
  scene: Scene,
  engine: Engine,
  maker: FrameMaker,
  fingerprint: string,
  camcorders: CamcorderPlan,
): Manifest {
  const { units, fps, seed, outputs, renderer } = scene.spec;
  const hasFeatures = scene.stage.bodies.some((body) => body.features);
  return {
    format: 'truthcam-output',
    version: MANIFEST_VERSION,
    complete: false,
    ...{ units, frames: scene.frames, fps, seed },
    cameras: scene.cameras.map(({ name, size }) => ({ name, size })),
    objects: scene.stage.bodies.map(({ name, mesh }) => ({
      name,
      triangles: mesh.triangles.length / 3,
      vertices: mesh.positions.length / 3,
    })),
    passes: [
      ...new Set([...outputs.truth, ...(hasFeatures ? ['features'] : []), ...(maker.isChecked ? ['trusted'] : [])]),
    ],
    precision: outputs.precision,
    renderer: { engine, samples: renderer.samples, blender: maker.blenderVersion },
    truthcam: packageVersion(),
    fingerprint,
    settings: digestSettings(scene.written, engine),
    warnings: maker.survey.warnings,
    files: [
      'cameras.json',
      'report.html',
      ...(outputs.truth.includes('mesh') ? scene.objectNames.flatMap(meshFiles) : []),
      ...camcorders.files,
    ],
    series: [...frameSeries(scene, maker.isChecked), ...camcorders.series],
  };
}

/** `renderScene` with threads and a Blender that outlive the run. A batch gives its own `watch` and claim. */
export async function renderInStudio(
  scene: Scene,
  studio: Studio,
  options: Omit<RenderSceneOptions, 'blender'>,
  { watch = new InputWatch(), batch }: { watch?: InputWatch; batch?: Claim } = {},
): Promise<RenderResult> {
  const { out: folder, signal, onProgress, workers } = options;
  const engine = options.renderer ?? scene.spec.renderer.engine;
  const warnings = new Set<string>();
  const warn = (message: string): void => {
    if (!warnings.has(message)) options.onWarning?.(message);
    warnings.add(message);
  };
  const camcorders = await planCamcorders(scene);
  const inputs = [...scene.files, ...camcorders.inputs];
  watch.check(inputs);
  const fingerprint = await takeFingerprint(scene.spec, engine, inputs);

  const fill = async (maker: FrameMaker, claim: Claim, manifest: Manifest): Promise<Manifest> => {
    manifest.warnings.forEach(warn);
    maker.exposure.resume(manifest.warnings);
    const withWarnings = (): Manifest => ({ ...manifest, warnings: [...new Set([...manifest.warnings, ...warnings])] });
    const beforeFrame = (): void => {
      signal?.throwIfAborted();
      watch.check(inputs);
      claim.check();
    };
    // A resumed run does not make a finished frame again, so what was said of it is stored before it.
    let stored = manifest.warnings.length;
    const beforeWrite = async (): Promise<void> => {
      if (warnings.size <= stored) return;
      stored = warnings.size;
      await writeManifest(claim, withWarnings());
    };
    await claim.write(join(folder, 'cameras.json'), formatCamerasJson([...scene.cameras]));
    if (manifest.passes.includes('mesh')) await writeMeshFiles(scene, claim);
    const distrust = new Distrust();
    await writeFrames(scene, maker, claim, { onProgress, beforeFrame, beforeWrite, distrust });
    // It is the weightiest warning, so it leads those that are stored.
    distrust.report((message) => {
      warn(message);
      manifest.warnings.unshift(message);
    });
    await camcorders.write(claim, { signal, onProgress, onWarning: warn, workers });
    const finished = { ...withWarnings(), ...(maker.isChecked && { untrusted: distrust.pixels }), complete: true };
    await writeReport(claim, finished, scene.cameras, signal);
    await finishRun(claim, finished);
    return finished;
  };

  let owner = '';
  const run = async (overwrite: boolean): Promise<Manifest> => {
    const old = inspectFolder(folder, fingerprint, overwrite);
    // A folder from before there was a check has none.
    const lacksCheck = options.strict && isChecked(scene, engine) && old?.untrusted === undefined;
    if (old && !overwrite && !lacksCheck && isWhole(folder, old)) {
      old.warnings.forEach(warn);
      return old;
    }
    // Blender starts before the folder is touched, so that an old run is not removed for one that cannot be made.
    const maker = await FrameMaker.open(scene, studio, { engine, warn, signal });
    const planned = describeRun(scene, engine, maker, fingerprint, camcorders);
    owner = ownerOf(planned);
    const { claim, manifest } = await claimFolder(folder, planned, overwrite, batch);
    const finished = await fill(maker, claim, manifest).catch(async (error) => {
      const cause = claim.abandon(error);
      if (!(error instanceof BlenderError)) throw cause;
      await studio.dropBlender();
      throw new RunError(`${error.message}\nFinished frames are kept: run the same command to go on.`, { cause });
    });
    claim.release();
    onProgress?.({ done: scene.frames, total: scene.frames, label: 'done' });
    return finished;
  };

  const manifest = await rejoining(
    (again) => run(!again && (options.overwrite ?? false)),
    () => readManifest(folder)?.fingerprint === fingerprint && !isContested(folder, owner),
  );
  const report = join(folder, 'report.html');
  if (options.strict && manifest.untrusted)
    throw new RunError(
      `${folder}: ${manifest.untrusted} pixels are untrusted, which --strict does not allow. The folder is complete, and ${report} shows them.`,
    );
  return { folder, report, manifest };
}

/**
 * Renders a scene, or a scene file, into an output folder. If it is interrupted, the same call finishes it.
 * @example const { report } = await renderScene('plate.yaml', { out: 'out/plate' });
 */
export async function renderScene(scene: Scene | string, options: RenderSceneOptions): Promise<RenderResult> {
  const studio = new Studio(options.workers, options.blender);
  try {
    return await renderInStudio(typeof scene === 'string' ? await loadScene(scene, options) : scene, studio, options);
  } finally {
    await studio.close();
  }
}

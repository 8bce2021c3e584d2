import { Camera, cameraFromSpec } from '../../camera/camera.js';
import { Extrinsic } from '../../camera/extrinsic.js';
import { Intrinsic } from '../../camera/intrinsic.js';
import { isUndistorted } from '../../camera/lens-registry.js';
import type { CameraSpec } from '../../camera/spec.js';
import { encodePng } from '../../image/image-file.js';
import { power } from '../../math/power.js';
import { composeRigid, type Rigid, transformPoints } from '../../math/rigid.js';
import { scaled } from '../../math/vector.js';
import type { TriangleMesh } from '../../mesh/triangle-mesh.js';
import { InputError } from '../../support/errors.js';
import { traceCamera } from '../../trace/trace-camera.js';
import { frameFile, jobName } from '../manifest.js';
import { BopModels, type Instance } from './bop-models.js';
import { silhouettesOf } from './coco.js';
import type { Destination, Exporter, Run } from './run.js';

const NO_BOX = [-1, -1, -1, -1];

/** BOP's toolkit measures a box from its first pixel to its last, which is one less than COCO's. */
const bopBox = ([x, y, width, height]: number[]): number[] => [x, y, width - 1, height - 1];

function checkCamera(run: Run, { name, projection, distortion, shutter }: CameraSpec): void {
  if (projection === 'orthographic' || !isUndistorted(distortion))
    throw new InputError(
      `${run.folder}: camera "${name}" is no ideal pinhole, and BOP holds no other. Render without distortion.`,
    );
  if (shutter?.exposure || shutter?.readout) {
    throw new InputError(
      `${run.folder}: camera "${name}" has a shutter, and BOP holds one pose for each image. Render without it.`,
    );
  }
}

/** An object's whole silhouette, hidden or not. As in BOP's toolkit, its count and box reach one image past each border. */
function wholeSilhouette(
  camera: Camera,
  mesh: TriangleMesh,
  cameraFromModel: Rigid,
): { mask: Uint8Array; count: number; box?: number[] } {
  const { width, height, intrinsic } = camera;
  const wider = new Intrinsic({
    fx: intrinsic.fx,
    fy: intrinsic.fy,
    skew: intrinsic.skew,
    cx: intrinsic.cx + width,
    cy: intrinsic.cy + height,
  });
  const canvas = new Camera(
    'canvas',
    3 * width,
    3 * height,
    wider,
    camera.distortion,
    new Extrinsic([0, 0, 0], [0, 0, 0]),
  );
  const hit = traceCamera(canvas, {
    ...mesh,
    positions: transformPoints(cameraFromModel, mesh.positions),
  }).triangle.map((triangle) => Math.min(triangle, 0));
  const silhouette = silhouettesOf(hit, [3 * width, 3 * height]).get(0);
  return {
    mask: Uint8Array.from({ length: width * height }, (_, i) =>
      hit[(height + Math.floor(i / width)) * 3 * width + width + (i % width)] < 0 ? 0 : 255,
    ),
    count: silhouette?.area ?? 0,
    box: silhouette?.bbox.map((value, i) => value - ([width, height][i] ?? 0)),
  };
}

async function writeScene(
  { write, warn }: Destination,
  folder: string,
  run: Run,
  spec: CameraSpec,
  instances: Instance[],
  millimetres: number,
): Promise<void> {
  const [width, height] = spec.size;
  if (spec.intrinsics.skew) warn(`camera "${spec.name}" has skew. It is in cam_K, but BOP's renderers ignore it.`);
  const writePng = async (path: string, data: Uint8Array | Uint16Array): Promise<void> =>
    write(`${folder}/${path}`, await encodePng({ width, height, channels: 1, data }));
  const files: Record<string, Record<number, unknown>> = { scene_camera: {}, scene_gt: {}, scene_gt_info: {} };
  for (const frame of run.frames) {
    const camera = cameraFromSpec(spec, frame);
    const { fx, fy, cx, cy, skew } = camera.intrinsic;
    const { rotation, translation } = camera.extrinsic.cameraFromWorld;
    const cameraFromWorld = { rotation, translation: scaled(translation, millimetres) };
    const [depths, objects] = [run.pass(spec, 'depth', frame), run.pass(spec, 'object', frame)];
    // The finest power of ten at which the farthest pixel fits in 16 bits, so that nothing is clipped.
    const farthest = millimetres * depths.reduce((most, depth) => Math.max(most, depth || 0), 0);
    const depthScale = farthest > 0 ? power(10, Math.ceil(Math.log10(farthest / 65_535))) : 1;
    const stored = Uint16Array.from(depths, (depth) => Math.round((depth * millimetres) / depthScale) || 0);
    await write(
      `${folder}/${spec.sensor.color === 'mono' ? 'gray' : 'rgb'}/${frameFile(frame, 'png')}`,
      await run.eightBitPng(spec, frame, warn),
    );
    await writePng(`depth/${frameFile(frame, 'png')}`, stored);
    files.scene_camera[frame] = {
      cam_K: [fx, skew, cx, 0, fy, cy, 0, 0, 1],
      depth_scale: depthScale,
      cam_R_w2c: [...rotation],
      cam_t_w2c: cameraFromWorld.translation,
    };
    const visible = silhouettesOf(objects, spec.size);
    const [poses, details]: object[][] = [[], []];
    for (const [object, { id, mesh, worldFromModel }] of instances.entries()) {
      const cameraFromModel = composeRigid(cameraFromWorld, worldFromModel[frame]);
      const whole = wholeSilhouette(camera, mesh, cameraFromModel);
      const name = `${jobName(frame)}_${frameFile(object, 'png')}`;
      await writePng(`mask/${name}`, whole.mask);
      await writePng(
        `mask_visib/${name}`,
        Uint8Array.from(objects, (index) => (index === object ? 255 : 0)),
      );
      const { area = 0, bbox } = visible.get(object) ?? {};
      poses.push({ obj_id: id, cam_R_m2c: [...cameraFromModel.rotation], cam_t_m2c: cameraFromModel.translation });
      details.push({
        bbox_obj: bbox && whole.box ? bopBox(whole.box) : NO_BOX,
        bbox_visib: bbox ? bopBox(bbox) : NO_BOX,
        px_count_all: whole.count,
        px_count_valid: whole.mask.filter((value, i) => value && stored[i]).length,
        px_count_visib: area,
        visib_fract: Math.min(area / whole.count, 1) || 0,
      });
    }
    files.scene_gt[frame] = poses;
    files.scene_gt_info[frame] = details;
  }
  for (const [name, content] of Object.entries(files))
    await write(`${folder}/${name}.json`, `${JSON.stringify(content)}\n`);
}

/** BOP's scene-wise layout, with a scene for each camera of each run. */
export function bopExporter(destination: Destination): Exporter {
  const models = new BopModels(destination.write);
  const sources: string[] = [];
  return {
    async add(run) {
      for (const pass of ['depth', 'object', 'mesh']) run.require(pass);
      for (const camera of run.cameras) checkCamera(run, camera);
      const millimetres = run.manifest.units === 'm' ? 1000 : 1;
      const instances: Instance[] = [];
      for (const { name } of run.manifest.objects) instances.push(await models.instanceOf(run, name, millimetres));
      for (const camera of run.cameras) {
        await writeScene(destination, `train/${jobName(sources.length)}`, run, camera, instances, millimetres);
        sources.push([run.name, camera.name].filter(Boolean).join('/'));
      }
    },
    async finish() {
      await destination.write('models/models_info.json', `${JSON.stringify(models.info, null, 2)}\n`);
      await destination.write('train/sources.json', `${JSON.stringify(sources, null, 2)}\n`);
    },
  };
}

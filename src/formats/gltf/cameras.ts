import type { Camera, Node } from '@gltf-transform/core';
import { z } from 'zod';
import { isSamePose, poseFromViewMatrix, scaleLengths } from '../../camera/host-camera.js';
import { posesOf } from '../../camera/pose.js';
import { cameraSchema } from '../../camera/spec.js';
import { InputError } from '../../support/errors.js';
import type { Draft, ReadContext, Size } from '../calibration/draft.js';
import { clipsGeometry } from './clipping.js';
import { reportUnreadScene } from './extensions.js';
import { readExtras } from './extras.js';
import { NodeTree } from './node-tree.js';
import { withGltf } from './open-gltf.js';
import { affineOf } from './primitives.js';

const UNITS_PER_METRE = { m: 1, mm: 1000 };
const DEFAULT_HEIGHT = 1080;

const cameraExtras = z.object({ units: z.enum(['m', 'mm']), camera: cameraSchema });

function posesOfNode(node: Node, tree: NodeTree, unitsPerMetre: number) {
  return Array.from({ length: tree.moves(node) ? tree.frameCount : 1 }, (_, frame) =>
    poseFromViewMatrix(affineOf(tree.worldAt(node, frame)), unitsPerMetre),
  );
}

function plainCamera(camera: Camera, name: string, file: string, context: ReadContext): Draft & { size: Size } {
  const isParallel = camera.getType() === 'orthographic';
  const aspect = isParallel ? camera.getXMag() / camera.getYMag() : camera.getAspectRatio();
  const given = context.takeSize();
  const size: Size = given ?? [Math.round(DEFAULT_HEIGHT * (aspect ?? 16 / 9)), DEFAULT_HEIGHT];
  const [width, height] = size;
  if (!given)
    context.warn(
      `${file}: glTF holds no image size, so camera "${name}" is ${width}x${height}. Give another with --size, or as "size" in a scene.`,
    );
  else if (aspect && Math.abs(aspect * height - width) > 1)
    context.warn(
      `${file}: camera "${name}" has the aspect ratio ${aspect.toPrecision(4)}, unlike ${width}x${height}. Its vertical field is kept, with square pixels.`,
    );
  const halfField = isParallel
    ? camera.getYMag() * UNITS_PER_METRE[context.units ?? 'm']
    : Math.tan(camera.getYFov() / 2);
  const focal = height / 2 / halfField;
  return {
    ...{ file, name, size },
    projection: isParallel ? 'orthographic' : undefined,
    intrinsics: { fx: focal, fy: focal, cx: (width - 1) / 2, cy: (height - 1) / 2, skew: 0 },
    distortion: { model: 'none' },
  };
}

function draftOf(node: Node, camera: Camera, tree: NodeTree, file: string, context: ReadContext): Draft {
  const extras = readExtras(camera, cameraExtras);
  const unitsPerMetre = UNITS_PER_METRE[context.units ?? extras?.units ?? 'm'];
  const poses = posesOfNode(node, tree, unitsPerMetre);
  if (!extras) {
    const plain = plainCamera(camera, node.getName() || camera.getName() || 'camera', file, context);
    if (clipsGeometry(node, camera, plain.size[0] / plain.size[1], tree))
      context.warn(
        `${file}: camera "${plain.name}" has clipping distances that would hide a part of the model. They are not applied.`,
      );
    return { ...plain, poses };
  }
  const exact = scaleLengths(extras.camera, unitsPerMetre / UNITS_PER_METRE[extras.units]);
  const { name, size, projection, intrinsics, distortion, pose: _pose, poses: _poses, ...imaging } = exact;
  const exactPoses = posesOf(exact);
  const held = <T>(list: T[], frame: number): T => list[Math.min(frame, list.length - 1)];
  const agrees = (poses.length > exactPoses.length ? poses : exactPoses).every((_, frame) =>
    isSamePose(held(poses, frame), held(exactPoses, frame)),
  );
  if (!agrees)
    context.warn(
      `${file}: camera "${name}" was moved after the export, or fps is not the export's, so its poses are its node's.`,
    );
  return { file, name, size, projection, intrinsics, distortion, poses: agrees ? exactPoses : poses, imaging };
}

/** The cameras of a glTF file: whole if it is an export of ours, else ideal ones from their field of view. */
export function readGltfCameras(file: string, context: ReadContext, fps?: number): Promise<Draft[]> {
  return withGltf(file, (gltf) => {
    const warn = (message: string): void => context.warn(`${file}: ${message}`);
    const tree = new NodeTree(gltf, 1, { fps, warn });
    reportUnreadScene(gltf.json, warn);
    const drafts = tree.nodes.flatMap((node) => {
      const camera = node.getCamera();
      return camera ? draftOf(node, camera, tree, file, context) : [];
    });
    if (drafts.length === 0) throw new InputError('it holds no camera. Export it with its cameras.');
    return drafts;
  });
}

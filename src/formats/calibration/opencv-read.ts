import { isDeepStrictEqual } from 'node:util';
import { OPENCV_PARAMETER_COUNTS } from '../../camera/lenses/opencv.js';
import { poseFromRigid, rigidFromPose, type VectorPose, worldPose } from '../../camera/pose.js';
import { composeRigid, invertRigid, type Rigid } from '../../math/rigid.js';
import { multiply3, transpose3, vectorFromRotation } from '../../math/rotation.js';
import { vec3At } from '../../math/vector.js';
import type { Draft, ReadContext, Size } from './draft.js';
import { type Field, plainKey } from './fields.js';
import { checkedRotation, intrinsicsFromMatrix, matrixOf, openCvLens } from './geometry.js';
import type { Source } from './source.js';

/** The usual names of each node, as `plainKey` spells them, most telling first. */
const NAMES = {
  matrix: 'cameramatrix intrinsicmatrix cameraintrinsics intrinsics intrinsic cammatrix mtx k m cm',
  lens: 'distortioncoefficients distortioncoeffs distortionparameters distcoeffs distcoefs distcoeff distortion dist d',
  model: 'distortionmodel fisheyemodel fisheye cameramodel model',
  width: 'imagewidth width',
  height: 'imageheight height',
  size: 'imagesize size cameraresolution resolution',
  rotation: 'rvec rotationvector rotationmatrix rotation rot r',
  translation: 'tvec translationvector translation trans t',
  name: 'cameraname',
};

const OTHER_MODELS =
  /omni|unified|sphere|scaramuzza|equirect|ftheta|division|fisheye|orthographic|^(mei|e?ucm|ds|fov|kb\d)$/;

const SIDES: Record<string, string> = { l: 'left', r: 'right' };

/** The nodes of one kind by their camera's tag: `M1`, `K_left` and `left_K` have the tags 1, left and left. */
function nodesOf(root: Field, kind: keyof typeof NAMES): Map<string, Field> {
  const nodes = new Map<string, Field>();
  for (const name of NAMES[kind].split(' ')) {
    const pattern = new RegExp(`^(?:(left|right)(?:camera)?|cam(?:era)?(\\d+))?${name}(left|right|l|r|\\d+)?$`);
    for (const key of root.keys) {
      const match = plainKey(key).match(pattern);
      const tag = match?.[1] ?? match?.[2] ?? match?.[3] ?? '';
      if (!match) continue;
      const known = nodes.get(SIDES[tag] ?? tag);
      if (!known) nodes.set(SIDES[tag] ?? tag, root.child(key));
      // The same matrix under a second name loses nothing.
      else if (known.key !== key && isDeepStrictEqual(known.value, root.child(key).value)) root.child(key).use();
    }
  }
  return nodes;
}

type Nodes = Record<keyof typeof NAMES, Map<string, Field>>;

function sizeOf(nodes: Nodes, tag: string): Size | undefined {
  const [width, height] = [nodes.width.get(tag), nodes.height.get(tag)];
  if (width && height) return [width.number(), height.number()];
  const size = nodes.size.get(tag);
  if (size?.find('width')) return [size.need('width').number(), size.need('height').number()];
  return (size?.numbers(2) as Size | undefined) ?? (tag === '' ? undefined : sizeOf(nodes, ''));
}

/** A rotation with no translation beside it is a rectification, such as R1, and no pose. */
function poseOf(nodes: Nodes, tag: string): VectorPose | undefined {
  const [rotation, translation] = [nodes.rotation.get(tag), nodes.translation.get(tag)];
  if (!translation) return undefined;
  if (!rotation) return translation.fail('has no rotation beside it. Add R, as a matrix or a rotation vector.');
  const values = rotation.numbers(3, 9);
  const rvec =
    values.length === 3 ? vec3At(values, 0) : rotation.check(() => vectorFromRotation(checkedRotation(values)));
  return { rvec, tvec: vec3At(translation.numbers(3), 0) };
}

/** A node's numbers, with NaN for whatever is none. */
const looseNumbers = (node: Field): number[] =>
  [(node.find('data') ?? node).value].flat(2).flatMap((cell) => String(cell).trim().split(/\s+/).map(Number));

/** A rectification comes with its projection. Without one, a plain rotation may be half of a pose. */
function warnOfLoneRotation(root: Field, nodes: Nodes, { warn }: ReadContext): void {
  const rotation = nodes.rotation.get('');
  if (!rotation?.isSet() || String(looseNumbers(rotation)) === '1,0,0,0,1,0,0,0,1') return;
  if (root.keys.some((key) => /^p$|(?<!re)proj|rectif/.test(plainKey(key)))) return;
  warn(`${rotation.place}: it has no translation beside it, so it is not applied. If it is the camera's pose, add T.`);
}

/** Whether the file says that its lens is a fisheye; undefined if it does not say. */
function isFisheye(model: Field | undefined): boolean | undefined {
  if (!model) return undefined;
  const name = plainKey(model.text());
  if (/^(1|true|(opencv)?fisheye|equi(distant)?|kannalabrandt)$/.test(name)) return true;
  if (/^(0|false|opencv|pinhole|plumbbob|radtan|rationalpolynomial|none)$/.test(name)) return false;
  // A bare "model" may name the make of the camera.
  return /distortion|fisheye/i.test(model.key) || OTHER_MODELS.test(name)
    ? model.fail(`the lens model "${model.text()}" is not read. Use opencv or fisheye.`)
    : undefined;
}

function lensOf(root: Field, nodes: Nodes, tag: string, { warn }: ReadContext): Draft['distortion'] {
  const node = nodes.lens.get(tag);
  const fisheye = isFisheye(nodes.model.get(tag) ?? nodes.model.get(''));
  const xi = root.find(`xi${tag}`);
  xi?.fail(
    "this is an omnidirectional calibration, whose model truthcam lacks. Calibrate with OpenCV's fisheye model.",
  );
  if (!node) {
    const names = tag === '' ? 'distortion_coefficients' : `D${tag}`;
    if (fisheye || nodes.lens.size > 0 || root.keys.some((key) => /dist(?!ance)|coef/i.test(key))) {
      root.fail(`the distortion is missing, or under a name that is not known. Name it ${names}.`);
    }
    warn(`${root.place}: it has no ${names}, so the lens is taken as ideal.`);
    return { model: 'none' };
  }
  if (fisheye) return { model: 'fisheye', parameters: node.numbers(4) };
  const parameters = node.numbers(...OPENCV_PARAMETER_COUNTS, 0);
  if (parameters.length === 4 && fisheye === undefined) {
    warn(`${node.place}: read as k1, k2, p1, p2. If cv::fisheye made these four, add "fisheye_model: 1" to the file.`);
  }
  return openCvLens(parameters);
}

function camerasOf({ file, root }: Source, nodes: Nodes, context: ReadContext): Draft[] {
  const tags = [...nodes.matrix.keys()].sort((a, b) => a.localeCompare(b, 'en', { numeric: true }));
  // Beside a plain camera matrix, k1 and k2 are lens parameters.
  return (tags.includes('') ? [''] : tags).map((tag) => {
    const matrix = nodes.matrix.get(tag) as Field;
    if (Array.isArray(matrix.value) && matrix.value.length === 4 && matrix.numbers().length === 4)
      matrix.fail('a list of four numbers is not read here. Write fx, fy, cx, cy as [fx, 0, cx, 0, fy, cy, 0, 0, 1].');
    const values = matrix.numbers(9);
    const intrinsics = matrix.check(() => intrinsicsFromMatrix(values));
    const distortion = lensOf(root, nodes, tag, context);
    if (intrinsics.skew !== 0 && distortion.model !== 'fisheye') {
      context.warn(
        `${matrix.place}: its skew of ${intrinsics.skew} is applied, although cv::projectPoints ignores skew.`,
      );
    }
    const side = tags.length === 2 ? ['left', 'right'][tags.indexOf(tag)] : `camera${tag}`;
    const name = nodes.name.get(tag)?.text() ?? (tag === '' ? undefined : side);
    const pose = tag === '' ? undefined : poseOf(nodes, tag);
    return { file, name, size: sizeOf(nodes, tag), intrinsics, distortion, poses: pose && [pose] };
  });
}

/** How far a fundamental matrix is from the one of this pair, as 1 − |cosine|. */
function disagreement(fundamental: number[], from: Draft, to: Draft, { rotation, translation: t }: Rigid): number {
  const essential = multiply3([0, -t[2], t[1], t[2], 0, -t[0], -t[1], t[0], 0], rotation);
  // In normalised coordinates, every entry counts alike.
  const given = multiply3(transpose3(matrixOf(to.intrinsics)), multiply3(fundamental, matrixOf(from.intrinsics)));
  const product = given.reduce((sum, value, i) => sum + value * essential[i], 0);
  return 1 - Math.abs(product) / (Math.hypot(...given) * Math.hypot(...essential));
}

/** R and T carry the first camera's frame into the second's, unless separate files were listed the other way round. */
function linkPair(first: Draft, second: Draft, link: VectorPose, root: Field): void {
  const fundamental =
    first.file === second.file ? undefined : root.find('fundamental', 'fundamental_matrix', 'F')?.numbers(9);
  const rigid = rigidFromPose(link);
  const isReversed =
    fundamental &&
    disagreement(fundamental, second, first, rigid) < 1e-3 * disagreement(fundamental, first, second, rigid) - 1e-15;
  const pose = isReversed ? poseFromRigid(invertRigid(rigid)) : link;
  second.poses ??= [
    first.poses ? poseFromRigid(composeRigid(rigidFromPose(pose), rigidFromPose(first.poses[0]))) : pose,
  ];
  first.poses ??= [worldPose()];
}

/** The keys whose values look like camera matrices. */
const matrixKeys = (root: Field): string[] =>
  root.keys.filter((key) => {
    const [fx, , , below, fy, , ...lastRow] = looseNumbers(root.child(key));
    return fx > 1 && fy > 1 && below === 0 && String(lastRow) === '0,0,1';
  });

/** The file with a pair's R and T may repeat the cameras of the other files. They are then the same two cameras. */
function mergeRepeats(files: { cameras: Draft[]; link?: VectorPose }[], { warn }: ReadContext): void {
  const pair = files.find(({ cameras, link }) => link && cameras.length === 2)?.cameras;
  const others = files.filter(({ cameras }) => cameras !== pair && cameras.length > 0);
  const repeats = others.flatMap(({ cameras }) => cameras);
  if (!pair || repeats.length !== 2 || others.some(({ link }) => link) || repeats.some(({ poses }) => poses)) return;
  const lensOfDraft = ({ intrinsics, distortion }: Draft) => [intrinsics, distortion];
  const isSame = isDeepStrictEqual(repeats.map(lensOfDraft), pair.map(lensOfDraft));
  // Two files of one camera each may be two more cameras.
  if (!isSame && others.length > 1) return;
  if (!isSame)
    warn(
      `${repeats[0].file}: its cameras differ from those in ${pair[0].file}, which are used, since R and T go with them.`,
    );
  for (const [i, camera] of pair.entries()) camera.size ??= repeats[i].size;
  for (const other of others) other.cameras.length = 0;
}

/** Reads OpenCV FileStorage files. One of them may hold nothing but the R and T of the others' cameras. */
export function readOpenCv(sources: readonly Source[], context: ReadContext): Draft[] {
  const files = sources.map((source) => {
    const kinds = Object.keys(NAMES) as (keyof typeof NAMES)[];
    const nodes = Object.fromEntries(kinds.map((kind) => [kind, nodesOf(source.root, kind)])) as Nodes;
    return { root: source.root, cameras: camerasOf(source, nodes, context), link: poseOf(nodes, ''), nodes };
  });
  for (const { root, cameras, link } of files) {
    if (cameras.length > 0 || (link && files.some((file) => file.cameras.length > 0))) continue;
    const names = matrixKeys(root).slice(0, 20);
    if (names.length > 0) {
      root.fail(
        `the names of its camera matrices, ${names.join(' and ')}, are not known. Call one camera_matrix, or a pair M1 and M2, with D1 and D2 for the distortion: R and T lead from the first to the second.`,
      );
    }
    const mend = link
      ? 'It holds only a pose: list it after the files of its cameras.'
      : `Name it camera_matrix, or M1 and M2 for a pair. The file has: ${root.keys.slice(0, 20).join(', ') || 'nothing'}.`;
    root.fail(`the camera matrix is missing. ${mend}`);
  }
  mergeRepeats(files, context);
  const all = files.flatMap(({ cameras }) => cameras);
  for (const { root, cameras, link, nodes } of files) {
    if (!link) {
      warnOfLoneRotation(root, nodes, context);
      continue;
    }
    const linked = cameras.length > 0 ? cameras : all;
    if (linked.length > 2 || (cameras.length === 0 && linked.at(-1)?.poses)) {
      root.fail('it is not clear which cameras its R and T belong to. Give each camera its own rvec and tvec.');
    }
    for (const camera of linked) camera.size ??= sizeOf(nodes, '');
    if (linked.length === 1) linked[0].poses = [link];
    else linkPair(linked[0], linked[1], link, root);
  }
  return all;
}

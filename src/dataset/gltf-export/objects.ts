import type { Material, Node, Primitive } from '@gltf-transform/core';
import { multiply3 } from '../../math/rotation.js';
import { norm, type Vec3 } from '../../math/vector.js';
import { shownCorner } from '../../mesh/collapse.js';
import {
  areaVector,
  boundsCentre,
  boundsDiagonal,
  boundsOf,
  type CornerAttribute,
  type TriangleMesh,
} from '../../mesh/triangle-mesh.js';
import { type Body, isMirrored, restShapeOf, type SceneObject, type Shape } from '../../scene/body.js';
import type { Warn } from '../../support/errors.js';
import { type GltfWriter, toYUp } from './gltf-writer.js';
import type { Dressing } from './materials.js';

const Z_UP_FROM_Y_UP = [1, 0, 0, 0, 0, -1, 0, 1, 0];
/** Up to this many runs of one material become a primitive each, which keeps the triangles' order. */
const MOST_RUNS = 256;

/** Triangles of one material, with the corner of the body that stands for each glTF vertex. */
interface Piece {
  material: number;
  corners: number[];
  indices: Uint32Array<ArrayBuffer>;
}

function groupTriangles({ mesh, materialOfTriangle }: Body): { material: number; triangles: number[] }[] {
  const runs = materialOfTriangle?.reduce((sum, own, i) => sum + +(own !== materialOfTriangle[i - 1]), 0) ?? 1;
  const groups = new Map<number, { material: number; triangles: number[] }>();
  for (let triangle = 0, run = 0; 3 * triangle < mesh.triangles.length; triangle++) {
    const material = materialOfTriangle?.[triangle] ?? 0;
    if (material !== (materialOfTriangle?.[triangle - 1] ?? 0)) run++;
    const key = runs <= MOST_RUNS ? run : material;
    if (!groups.get(key)?.triangles.push(triangle)) groups.set(key, { material, triangles: [triangle] });
  }
  return [...groups.values()];
}

/** Corners share a glTF vertex where all their attributes are the same entries, unless triangles must vanish singly. */
function splitIntoPieces(body: Body, uvs: CornerAttribute | undefined): Piece[] {
  const { triangles, normals, colors, positions } = body.mesh;
  const lists = [uvs, normals, colors].filter((attribute) => attribute !== undefined).map(({ indices }) => indices);
  const isFlat = (corner: number): boolean =>
    normals !== undefined && ![0, 1, 2].some((axis) => normals.values[3 * normals.indices[corner] + axis]);
  return groupTriangles(body).map(({ material, triangles: own }) => {
    const latest = new Int32Array(positions.length / 3).fill(-1);
    const [corners, earlier]: number[][] = [[], []];
    const indices = Uint32Array.from({ length: 3 * own.length }, (_, i) => {
      const corner = 3 * own[Math.floor(i / 3)] + (i % 3);
      let vertex = isFlat(corner) || body.elements?.facesChange ? -1 : latest[triangles[corner]];
      while (vertex >= 0 && lists.some((list) => list[corner] !== list[corners[vertex]])) vertex = earlier[vertex];
      if (vertex >= 0) return vertex;
      earlier.push(latest[triangles[corner]]);
      latest[triangles[corner]] = corners.length;
      return corners.push(corner) - 1;
    });
    return { material, corners, indices };
  });
}

function gather({ values, indices }: CornerAttribute, size: number, corners: number[]): Float32Array<ArrayBuffer> {
  return Float32Array.from(
    { length: size * corners.length },
    (_, i) => values[size * indices[corners[Math.floor(i / size)]] + (i % size)] || 0,
  );
}

/** A shape's positions and unit normals at some corners, with Y up. `isFlipped` for a node that mirrors them in X. */
function vectorsOf(
  mesh: TriangleMesh,
  shape: Shape,
  corners: number[],
  centre: Vec3,
  scale: number,
  isFlipped: boolean,
): Record<string, Float64Array> {
  const POSITION = new Float64Array(3 * corners.length);
  const NORMAL = new Float64Array(mesh.normals ? POSITION.length : 0);
  const normal = new Float64Array(3);
  for (const [i, corner] of corners.entries()) {
    const [p, at] = [shape.positions, 3 * mesh.triangles[shownCorner(corner, shape.absent)]];
    POSITION.set(toYUp([p[at] - centre[0], p[at + 1] - centre[1], p[at + 2] - centre[2]], scale), 3 * i);
    if (!mesh.normals || !shape.normals) continue;
    normal.set(shape.normals.subarray(3 * mesh.normals.indices[corner], 3 * mesh.normals.indices[corner] + 3));
    if (!(norm(normal) > 0)) areaVector(p, mesh.triangles, Math.floor(corner / 3), normal);
    NORMAL.set(norm(normal) > 0 ? toYUp([normal[0], normal[1], normal[2]], 1 / norm(normal)) : [0, 1, 0], 3 * i);
  }
  for (let i = 0; isFlipped && i < POSITION.length; i++) (i % 3 === 0 ? POSITION : NORMAL)[i] *= -1;
  return mesh.normals ? { POSITION, NORMAL } : { POSITION };
}

function primitiveOf(
  writer: GltfWriter,
  { corners, indices }: Piece,
  material: Material,
  { uvs, colors }: Pick<TriangleMesh, 'uvs' | 'colors'>,
): Primitive {
  const primitive = writer.document
    .createPrimitive()
    .setMaterial(material)
    .setIndices(writer.accessor('SCALAR', indices));
  if (uvs) primitive.setAttribute('TEXCOORD_0', writer.accessor('VEC2', gather(uvs, 2, corners)));
  if (colors) {
    const rgba = gather(colors, 4, corners).map((value) => Math.min(Math.max(value, 0), 1));
    primitive.setAttribute('COLOR_0', writer.accessor('VEC4', rgba));
  }
  return primitive;
}

/** Target k − 1 has weight 1 in frame k alone, so that between frames the vertices move in straight lines. */
function animateWeights(writer: GltfWriter, node: Node, steps: number): void {
  const weights = new Float32Array(steps * (steps - 1));
  for (let frame = 1; frame < steps; frame++) weights[frame * steps - 1] = 1;
  writer.animate(node, 'weights', steps, writer.accessor('SCALAR', weights).setSparse(steps > 100));
}

/** Adds an object as one node, with a morph target for each later step of its deformation. */
export async function addObject(
  writer: GltfWriter,
  { body, poses, deformation }: SceneObject,
  { materials, uvs }: Dressing,
  warn: Warn,
  signal?: AbortSignal,
): Promise<void> {
  const { document, metresPerUnit } = writer;
  const steps = Math.min(deformation?.stepCount ?? 1, writer.frames);
  const pieces = splitIntoPieces(body, uvs);
  if (pieces.length === 0) return;
  const vertexCount = pieces.reduce((sum, { corners }) => sum + corners.length, 0);
  writer.reserve(
    vertexCount * (24 + steps * (body.mesh.normals ? 24 : 12)) + 4 * body.mesh.triangles.length + 4 * steps ** 2,
  );
  const first = (await deformation?.shapeAt(0)) ?? restShapeOf(body);
  if (first.topology !== undefined)
    warn('its topology changes, which glTF cannot say. Each frame is right, but motion between them is not.');
  if (body.elements?.facesChange)
    warn(
      'glTF cannot delete elements, so their faces shrink to points. Each frame is right, but not what lies between.',
    );
  // Vertices are float32 and a node's place is not, so a mesh far from its origin is written about its middle.
  const bounds = boundsOf(first.positions);
  const isFar = norm(boundsCentre(bounds)) > 4 * boundsDiagonal(bounds);
  const centre: Vec3 = isFar ? boundsCentre(bounds) : [0, 0, 0];
  // In glTF only a node that mirrors makes the other side of a triangle its front.
  const isFlipped = isMirrored(body, first);
  const mesh = document.createMesh(body.name);
  const bases = pieces.map((piece) => {
    const primitive = primitiveOf(writer, piece, materials[piece.material], { uvs, colors: body.mesh.colors });
    const vectors = vectorsOf(body.mesh, first, piece.corners, centre, metresPerUnit, isFlipped);
    for (const [semantic, values] of Object.entries(vectors))
      primitive.setAttribute(semantic, writer.accessor('VEC3', Float32Array.from(values)));
    mesh.addPrimitive(primitive);
    return { primitive, vectors };
  });
  for (let step = 1; deformation && step < steps; step++) {
    signal?.throwIfAborted();
    const shape = await deformation.shapeAt(step);
    if (isMirrored(body, shape) !== isFlipped)
      warn('it is mirrored in some frames only, and its front stays that of the first.');
    for (const [i, { primitive, vectors }] of bases.entries()) {
      const target = document.createPrimitiveTarget(`frame ${step}`);
      for (const [semantic, values] of Object.entries(
        vectorsOf(body.mesh, shape, pieces[i].corners, centre, metresPerUnit, isFlipped),
      ))
        target.setAttribute(
          semantic,
          writer.accessor(
            'VEC3',
            Float32Array.from(values, (value, k) => value - vectors[semantic][k]),
          ),
        );
      primitive.addTarget(target);
    }
  }
  const placed = writer.addNode(
    isFar ? `${body.name} origin` : body.name,
    poses.map((pose) => ({ ...pose, rotation: multiply3(pose.rotation, Z_UP_FROM_Y_UP) })),
  );
  const node = isFar ? document.createNode(body.name).setTranslation(toYUp(centre, metresPerUnit)) : placed;
  if (isFar) placed.addChild(node);
  node.setMesh(mesh);
  if (isFlipped) node.setScale([-1, 1, 1]);
  if (steps > 1) animateWeights(writer, node, steps);
}

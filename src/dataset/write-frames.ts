import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import type { Distrust, Trust } from '../blender/distrust.js';
import { decodeNpy, encodeNpy } from '../formats/npy.js';
import { encodePng } from '../image/image-file.js';
import type { NdArray } from '../math/nd-array.js';
import type { Body } from '../scene/body.js';
import type { Scene } from '../scene/scene.js';
import { Shots } from '../scene/shots.js';
import type { Shot } from '../scene/stage.js';
import { Timeline } from '../scene/timeline.js';
import type { Claim } from '../support/claim.js';
import type { Progress } from '../support/progress.js';
import { layerGroups } from '../truth/layers.js';
import type { FrameMaker } from './frame-maker.js';
import { frameFile, type Series } from './manifest.js';

/** Some files of one frame, which are made together. */
interface Piece {
  label: string;
  /** About how long it takes, in samples for each pixel. */
  cost: number;
  /** Folders, relative to the output's. */
  folders: string[];
  extension: string;
  /** Set for the check of a camera's frame, which follows that camera's other pieces. */
  isCheck?: boolean;
  /** Resolves when the threads are free again, with each file's content, which may still be being encoded. */
  make(
    shot: Shot,
    maker: FrameMaker,
    onProgress: (fraction: number) => void,
  ): Promise<{ contents: (Uint8Array[] | Promise<Uint8Array>)[]; trust?: Trust; release?(): void }>;
}

/** Each object's vertices in the world, at the frame's own time. */
export function worldMeshes(shot: Shot, precision: 'float32' | 'float64'): NdArray<Float32Array | Float64Array>[] {
  const timeline = new Timeline(shot);
  timeline.setTime(shot.frame);
  const vertices = timeline.worldVertices();
  const { bodies, firstVertex } = shot.stage;
  return bodies.map((_, object) => {
    const own = vertices.subarray(3 * firstVertex[object], 3 * firstVertex[object + 1]);
    return { shape: [own.length / 3, 3], data: precision === 'float32' ? Float32Array.from(own) : own };
  });
}

const checkOf = (name: string, camera: number): Piece => ({
  label: name,
  cost: 2,
  folders: [`${name}/trusted`],
  extension: 'npy',
  isCheck: true,
  async make(shot, maker) {
    const trust = await maker.trust(shot, camera);
    return { contents: [encodeNpy(trust.mask)], trust };
  },
});

const hasChangingFaces = ({ elements }: Body): boolean => elements?.facesChange === true;

/** For each object whose elements come and go, its name and 1 for each triangle that the frame has. */
export function presentTriangles({ stage, keys, frame }: Shot): [string, NdArray<Uint8Array>][] {
  return stage.bodies.flatMap((body, object) => {
    const absent = hasChangingFaces(body) && keys.get(frame)?.shapes[object].absent;
    return absent ? [[body.name, { shape: [absent.length], data: absent.map((isAbsent) => 1 - isAbsent) }]] : [];
  });
}

function piecesOf({ stage, spec }: Scene, isChecked: boolean, isLastFrame: boolean): Piece[] {
  const pieces = stage.cameras.flatMap(({ name }, camera): Piece[] => [
    {
      label: name,
      cost: stage.samples,
      folders: [`${name}/image`],
      extension: 'png',
      make: async (shot, maker, onProgress) => ({ contents: [encodePng(await maker.image(shot, camera, onProgress))] }),
    },
    ...layerGroups(stage, camera, spec.outputs.truth, isLastFrame).map(
      (group): Piece => ({
        label: name,
        cost: group.kind === 'points' ? 0.1 : 2,
        folders: group.layers.map((layer) => `${name}/${layer.name}`),
        extension: 'npy',
        async make(shot, maker, onProgress) {
          const { arrays, release } = await maker.borrowTruth(shot, camera, group, { onProgress });
          return { contents: arrays.map(encodeNpy), release };
        },
      }),
    ),
    ...(isChecked ? [checkOf(name, camera)] : []),
  ]);
  if (!spec.outputs.truth.includes('mesh')) return pieces;
  const folders = [
    ...stage.bodies.map(({ name }) => `meshes/${name}`),
    ...stage.bodies.filter(hasChangingFaces).map(({ name }) => `meshes/${name}/present`),
  ];
  return [
    ...pieces,
    {
      label: 'meshes',
      cost: 0.1,
      folders,
      extension: 'npy',
      make: async (shot) => ({
        contents: [...worldMeshes(shot, spec.outputs.precision), ...presentTriangles(shot).map(([, mask]) => mask)].map(
          encodeNpy,
        ),
      }),
    },
  ];
}

/** Every numbered file that a scene's frames make. */
export function frameSeries(scene: Scene, isChecked: boolean): Series[] {
  const inLastFrame = new Set(piecesOf(scene, isChecked, true).flatMap(({ folders }) => folders));
  return piecesOf(scene, isChecked, false)
    .flatMap(({ folders, extension }) =>
      folders.map((folder) => ({ folder, extension, count: scene.frames - (inLastFrame.has(folder) ? 0 : 1) })),
    )
    .filter(({ count }) => count > 0);
}

export interface WriteFramesOptions {
  onProgress?: (progress: Progress) => void;
  /** Throws to stop the run, before anything of the next frame is written. */
  beforeFrame(): void;
  /** Called once a piece is made, before its files appear. */
  beforeWrite(): Promise<void>;
  /** Hears of every frame that has untrusted pixels, also those that an earlier start has finished. */
  distrust: Distrust;
}

/** The pieces of a frame that are still to be made. */
function missingPieces(pieces: Piece[], pathsOf: (piece: Piece) => string[]): Set<Piece> {
  const missing = new Set(pieces.filter((piece) => !pathsOf(piece).every(existsSync)));
  for (const check of pieces.filter(({ isCheck }) => isCheck)) {
    const checked = pieces.filter(({ folders }) => folders[0]?.startsWith(`${check.label}/`));
    // A check vouches only for what was made with it. One that found something is made again, to name the causes.
    if (missing.has(check)) for (const piece of checked) missing.add(piece);
    else if (checked.some((piece) => missing.has(piece)) || decodeNpy(readFileSync(pathsOf(check)[0])).data.includes(0))
      missing.add(check);
  }
  return missing;
}

/** Makes every numbered file that is not there yet. One piece is written while the next is made. */
export async function writeFrames(
  scene: Scene,
  maker: FrameMaker,
  claim: Claim,
  { onProgress, beforeFrame, beforeWrite, distrust }: WriteFramesOptions,
): Promise<void> {
  const [usual, last] = [false, true].map((isLastFrame) => piecesOf(scene, maker.isChecked, isLastFrame));
  const pathsOf = ({ folders, extension }: Piece, frame: number): string[] =>
    folders.map((folder) => join(claim.folder, folder, frameFile(frame, extension)));
  const shots = new Shots(scene);
  let writing: Promise<unknown> = Promise.resolve();
  try {
    for (let frame = 0; frame < scene.frames; frame++) {
      const pieces = frame < scene.frames - 1 ? usual : last;
      const totalCost = pieces.reduce((sum, { cost }) => sum + cost, 0);
      let [shot, cost]: [Shot | undefined, number] = [undefined, 0];
      const missing = missingPieces(pieces, (piece) => pathsOf(piece, frame));
      for (const piece of pieces) {
        const paths = pathsOf(piece, frame);
        if (missing.has(piece)) {
          if (!shot) {
            shot = await shots.at(frame, scene.spec.outputs.truth.includes('flow') && pieces === usual);
            beforeFrame();
          }
          const label = `frame ${frame + 1} of ${scene.frames}, ${piece.label}`;
          const report = (fraction: number): void =>
            onProgress?.({
              done: frame + (0.999 * (cost + fraction * piece.cost)) / totalCost,
              total: scene.frames,
              label,
            });
          report(0);
          const { contents, trust, release } = await piece.make(shot, maker, report);
          if (trust) distrust.add(trust, frame);
          await writing;
          writing = (async () => {
            await beforeWrite();
            for (const [i, content] of contents.entries()) await claim.write(paths[i], await content);
            release?.();
          })();
          // A failure is thrown where it is next awaited; until then it must not count as unhandled.
          writing.catch(() => undefined);
        }
        cost += piece.cost;
      }
    }
  } finally {
    await writing;
  }
}

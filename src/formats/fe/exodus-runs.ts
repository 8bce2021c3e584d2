import { readdirSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import type { Warn } from '../../support/errors.js';
import { Unread } from '../../support/unread.js';
import { type ExodusContents, readExodusFile } from './exodus.js';
import type { FeContents } from './fe-contents.js';
import { hasSameCells, matchRemainder } from './match-mesh.js';
import { upTo } from './mesh-builder.js';
import { type Piece, readSteps } from './step-series.js';

const CONTINUATION = /-s\.?(\d+)$/;

/** The files in which a run goes on, such as `out.e-s002` after `out.e`, in their order. */
function continuationsOf(path: string): string[] {
  const stemOf = (name: string): string => name.replace(CONTINUATION, '');
  const numberOf = (name: string): number => Number(name.match(CONTINUATION)?.[1] ?? 0);
  const own = basename(path);
  let names: string[] = [];
  try {
    names = readdirSync(dirname(path));
  } catch {
    // A folder may allow its files to be read and not listed.
  }
  return names
    .filter((name) => stemOf(name) === stemOf(own) && numberOf(name) > numberOf(own))
    .sort((a, b) => numberOf(a) - numberOf(b))
    .map((name) => join(dirname(path), name));
}

function pieceOf(file: string, { mesh, fields, cellFields, readStep }: FeContents, step: number): Piece {
  const { nodes, cellTypes, cellOffsets, cellNodes } = mesh;
  const nodal = [...fields].map(([name, { components }]) => {
    const read = async (): Promise<Float64Array> => (await readStep([name], step)).values[0];
    return [name, { components, read }] as const;
  });
  return {
    file,
    nodeCount: nodes.length / 3,
    cellCount: cellTypes.length,
    nodal: new Map(nodal),
    cellwise: new Map(
      [...(cellFields ?? [])].map(([name, field]) => [name, { ...field, read: () => field.read(step) }]),
    ),
    addTo(builder) {
      for (const [cell, vtkId] of cellTypes.entries())
        builder.add({ vtkId, order: upTo(cellOffsets[cell + 1] - cellOffsets[cell]) }, cellNodes, cellOffsets[cell]);
      return nodes;
    },
  };
}

const canFollow = ({ mesh }: FeContents, first: FeContents): boolean =>
  hasSameCells(mesh, first.mesh) || matchRemainder(mesh, first.mesh) !== undefined;

/** Reads an Exodus file, and the files that continue it for as long as they have its mesh, or what is left of that. */
export async function readExodus(path: string, warn: Warn): Promise<FeContents> {
  const first = await readExodusFile(path, warn);
  const later = continuationsOf(path);
  const unread = new Unread(['continuation', 'continuations']).meet(later.map((file) => basename(file)));
  const stepsOf = (file: string, { times }: ExodusContents) => times.map((time, step) => ({ file, time, step }));
  let steps = stepsOf(path, first);
  let latest = { file: path, contents: first };
  const files = [path];
  for (const file of later) {
    const contents = await readExodusFile(file, () => undefined);
    if (!canFollow(contents, first) || contents.times[0] < steps[0]?.time) break;
    // A restart writes again the steps that came after its checkpoint.
    const [start = Infinity] = contents.times;
    const isTimed = start > steps[0]?.time;
    steps = [...steps.filter(({ time }) => !isTimed || time < start), ...stepsOf(file, contents)];
    unread.use(basename(file));
    files.push(file);
  }
  unread.report(
    warn,
    'The run goes on there with another mesh, whose points cannot be followed from this one, so the frames end ' +
      'before. Name such a file as a mesh to render its steps.',
  );
  if (files.length === 1 || steps.length === 0) return first;
  const open = async (index: number) => {
    const { file, step } = steps[index];
    if (file !== latest.file) latest = { file, contents: await readExodusFile(file, () => undefined) };
    return { file, meshKey: file, pieces: [pieceOf(file, latest.contents, step)] };
  };
  const joined = await readSteps(path, { files, stepCount: steps.length, open });
  return { ...joined, nodeIds: steps[0].file === path ? first.nodeIds : undefined };
}

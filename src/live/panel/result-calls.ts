import { z } from 'zod';
import { InputError } from '../../support/errors.js';
import { Camcorders } from '../cameras/camcorders.js';
import { FootageFeed } from '../cameras/footage-feed.js';
import { FolderFootage } from '../footage/folder-footage.js';
import { pictureOf, shownPasses } from '../http/pictures.js';
import { defineCall } from './call.js';

/** What the sidebar can show of a finished output folder, and what the check of Blender's frames found. */
export async function describeResult(folder: string): Promise<object> {
  const footage = await FolderFootage.open(folder);
  const { cameras, frames, check } = footage;
  return { cameras: cameras.map(({ name }) => name), frames, passes: shownPasses(footage), check };
}

/** One of the viewer's pictures of a finished output folder, as a PNG. */
export const pictureCall = defineCall(
  z.strictObject({
    folder: z.string().min(1),
    camera: z.string(),
    frame: z.int().min(0),
    pass: z.string(),
    component: z.int().min(0),
  }),
  async ({ folder, camera: name, frame, pass, component }) => {
    const footage = await FolderFootage.open(folder);
    const camera = footage.cameras.findIndex((each) => each.name === name);
    const shown = shownPasses(footage).find((each) => each.name === pass);
    if (camera < 0 || frame >= footage.frames || (!shown && pass !== 'image'))
      throw new InputError(`${folder} holds another render by now. Render again.`);
    const sources = { feed: new FootageFeed(footage), camcorders: new Camcorders(footage) };
    const { png, legend } = await pictureOf(sources, camera, frame, shown, component);
    return { png: new Uint8Array(png), legend };
  },
);

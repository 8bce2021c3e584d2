import { encodeNpy } from '../../formats/npy.js';
import { encodePng } from '../../image/image-file.js';
import { messageOf } from '../../support/errors.js';
import { checkPasses } from '../cameras/footage-feed.js';
import type { LiveCamera } from '../cameras/live-camera.js';
import { type Exchange, HttpError } from './exchange.js';
import { describeCamera, type Showing } from './showing.js';

function listCamera(showing: Showing, camera: LiveCamera, root: string, token: string): object {
  const urlOf = (file: string): string => `${root}/cameras/${encodeURIComponent(camera.name)}/${file}?token=${token}`;
  return {
    ...describeCamera(camera),
    frames: showing.loaded.feed.footage.frames,
    calibration: camera.calibration,
    stream: urlOf('stream.mjpg'),
    camcorded: showing.loaded.feed.footage.hasCamcorder(camera.index) ? urlOf('camcorded.mjpg') : undefined,
    snapshot: urlOf('snapshot.png'),
    ...showing.broadcast.statsOf(camera.name),
  };
}

function findCamera(showing: Showing, name: string): LiveCamera {
  try {
    return showing.loaded.rig.camera(name);
  } catch (error) {
    throw new HttpError(404, messageOf(error));
  }
}

/** Answers `/cameras` and all below it. `path` is what follows that. */
export async function serveCameras(
  exchange: Exchange,
  showing: Showing | undefined,
  [name, ...rest]: string[],
  token: string,
): Promise<void> {
  const root = `http://${exchange.request.headers.host}`;
  const file = rest.join('/');
  exchange.allow('GET', ...(name && !file ? ['PATCH'] : []));
  if (!name)
    return exchange.sendJson(showing?.loaded.rig.cameras.map((each) => listCamera(showing, each, root, token)) ?? []);
  if (!showing) throw new HttpError(404, 'This server shows no scene. Start it with one: truthcam serve SCENE');
  const changes = exchange.request.method === 'PATCH' ? await exchange.readJson() : undefined;
  const camera = findCamera(showing, name);
  if (changes !== undefined) showing.setProperties(camera, changes);
  if (!file) return exchange.sendJson(listCamera(showing, camera, root, token));
  if (file === 'stream.mjpg') return showing.broadcast.add(name, exchange.response);
  const { feed } = showing.loaded;
  const { footage } = feed;
  if (file.startsWith('camcorded.') && !footage.hasCamcorder(camera.index))
    throw new HttpError(404, `Camera "${name}" has no camcorder. Give it one in the scene file.`);
  if (file === 'camcorded.mjpg') return (await showing.camcorderOf(camera.index)).add(name, exchange.response);

  const streamed = Math.min(Math.round((camera.lastFrame?.time ?? 0) * footage.fps), footage.frames - 1);
  const frame = exchange.index('frame', footage.frames, streamed);
  if (file === 'snapshot.png')
    return exchange.send('image/png', await encodePng(await feed.image(camera.index, frame)), { 'X-Frame': frame });
  if (file === 'camcorded.png') {
    const { index, image } = await showing.camcorders.during(camera.index, frame);
    return exchange.send('image/png', await encodePng(image), { 'X-Frame': index });
  }
  const [, layer, pass] = file.match(/^truth\/(([a-z]+).*)\.npy$/) ?? [];
  if (!layer)
    throw new HttpError(
      404,
      'A camera has stream.mjpg, snapshot.png, camcorded.mjpg, camcorded.png and truth/PASS.npy.',
    );
  const truth = await footage.truth(camera.index, frame, checkPasses([pass]));
  if (!Object.hasOwn(truth, layer))
    throw new HttpError(
      404,
      `Frame ${frame} has no ${layer}. Of this pass it has: ${Object.keys(truth).join(', ') || 'none'}.`,
    );
  exchange.send('application/octet-stream', Buffer.concat(encodeNpy(truth[layer])), { 'X-Frame': frame });
}

import { type Exchange, HttpError } from './exchange.js';
import { frustumsOf, pointBytes, triangleBytes, vertexBytes } from './geometry.js';
import { pictureOf, shownPasses } from './pictures.js';
import { reportPixel } from './pixel-report.js';
import type { Showing } from './showing.js';

const BYTES = 'application/octet-stream';

/** An address names a revision, so the browser may keep its answer, and a second lap plays without rendering. */
const KEEP = { 'Cache-Control': 'private, max-age=600, immutable' };

/** Answers what the page asks about one frame. A question about another revision gets no content. */
export async function serveView(exchange: Exchange, showing: Showing | undefined, what: string): Promise<void> {
  if (!showing || exchange.query.get('revision') !== String(showing.revision))
    return void exchange.response.writeHead(204).end();
  const { feed } = showing.loaded;
  const { footage } = feed;
  const frame = exchange.index('frame', footage.frames, 0);
  const camera = exchange.index('camera', footage.cameras.length, 0);
  const pass = shownPasses(footage).find(({ name }) => name === exchange.query.get('pass'));
  switch (what) {
    case 'triangles':
      return exchange.send(BYTES, await triangleBytes(footage));
    case 'vertices':
      return exchange.send(BYTES, await vertexBytes(footage, frame), KEEP);
    case 'points':
      return exchange.send(BYTES, await pointBytes(footage, frame), KEEP);
    case 'frustums':
      return exchange.sendJson(frustumsOf(footage, frame));
    case 'picture': {
      const component = pass ? exchange.index('component', pass.components.length || 1, 0) : 0;
      const { png, legend } = await pictureOf({ feed, camcorders: showing.camcorders }, camera, frame, pass, component);
      return exchange.send('image/png', png, { ...KEEP, 'X-Legend': encodeURIComponent(JSON.stringify(legend)) });
    }
    case 'pixel': {
      const [width, height] = footage.cameras[camera].size;
      const pixel = { camera, frame, x: exchange.index('x', width), y: exchange.index('y', height) };
      return exchange.sendJson(await reportPixel(footage, pixel, pass?.name));
    }
    default:
      throw new HttpError(404, 'Not found.');
  }
}

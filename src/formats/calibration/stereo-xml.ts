import type { CameraSpec } from '../../camera/spec.js';
import { matrixOf } from './geometry.js';
import { matrix, nodesOf, xmlNode } from './opencv-write.js';

/** For each pixel, where to read another image. */
interface FloatMap {
  width: number;
  height: number;
  x: Float32Array;
  y: Float32Array;
}

/** OpenCV's fixed-point maps hold 32nds of a pixel. */
const FRACTION_BITS = 5;
/** Further outside the image than any kernel reaches. */
const NOWHERE = -64;

const fixedPoint = (value: number): number =>
  Math.round((Math.abs(value) < 32_767 ? value : NOWHERE) * 2 ** FRACTION_BITS);

/** `CV_16SC2` maps, a row at a time: despite the names, `_x` has both whole coordinates, and `_y` both fractions. */
function* mapNodes(side: string, { width, height, x, y }: FloatMap): Generator<string> {
  const mask = 2 ** FRACTION_BITS - 1;
  const parts: [string, string, (column: number, row: number) => string | number][] = [
    ['x', '"2s"', (column, row) => `${column >> FRACTION_BITS} ${row >> FRACTION_BITS}`],
    ['y', 'w', (column, row) => ((row & mask) << FRACTION_BITS) | (column & mask)],
  ];
  for (const [part, type, spell] of parts) {
    const name = `stereo_map_${side}_${part}`;
    yield `<${name} type_id="opencv-matrix">\n  <rows>${height}</rows>\n  <cols>${width}</cols>\n  <dt>${type}</dt>\n  <data>`;
    for (let start = 0; start < x.length; start += width) {
      let text = '';
      for (let at = start; at < start + width; at++)
        text += `${(at - start) % 32 === 0 ? '\n' : ' '}${spell(fixedPoint(x[at]), fixedPoint(y[at]))}`;
      yield text;
    }
    yield `</data></${name}>\n`;
  }
}

/** Whether OpenCV has a camera's lens model. */
export const suitsOpenCv = ({ distortion }: CameraSpec): boolean =>
  ['none', 'opencv', 'fisheye'].includes(distortion.model);

/**
 * The text of a stereo_calibration.xml, in pieces: the cameras, further `matrices` given as rows, and the left and
 * right rectification maps. Cameras that OpenCV has no model for are left out.
 */
export function* stereoXml(
  cameras: readonly CameraSpec[],
  matrices: Record<string, number[][]>,
  [left, right]: readonly FloatMap[],
): Generator<string> {
  yield '<?xml version="1.0"?>\n<opencv_storage>\n';
  const further = Object.entries(matrices).map(([name, rows]) => xmlNode([name, matrix(rows.length, rows.flat())]));
  const hasCameras = cameras.every(suitsOpenCv);
  if (hasCameras) {
    yield* nodesOf(cameras).map(xmlNode);
    yield* cameras.map(({ intrinsics }, i) => xmlNode([`K${i + 1}`, matrix(3, matrixOf(intrinsics))]));
    yield* further;
  }
  yield* mapNodes('left', left);
  yield* mapNodes('right', right);
  // A file that starts with its maps is known to hold no cameras.
  if (!hasCameras) yield* further;
  yield '</opencv_storage>\n';
}

import { posesOf } from '../../camera/pose.js';
import type { CameraSpec } from '../../camera/spec.js';
import { html } from '../../support/html.js';
import { matrixOf, parametersOf, rigidBetween } from './geometry.js';
import { floatText, jsonText, listText } from './spelling.js';

interface Matrix {
  rows: number;
  cols: number;
  dt: 'd';
  data: number[];
}

type Node = [name: string, value: number | string | Matrix];

export const matrix = (rows: number, data: ArrayLike<number>): Matrix => ({
  rows,
  cols: data.length / rows,
  dt: 'd',
  data: Array.from(data),
});

export function nodesOf(cameras: readonly CameraSpec[]): Node[] {
  const isMono = cameras.length === 1;
  const [first, second] = cameras;
  const isOneSize = cameras.every(({ size }) => String(size) === String(first.size));
  const nodes = cameras.flatMap((camera, i): Node[] => {
    const tag = isMono ? '' : String(i + 1);
    const { distortion } = camera;
    const [{ rvec, tvec }] = posesOf(camera);
    const size: Node[] = [
      [`image_width${isOneSize ? '' : tag}`, camera.size[0]],
      [`image_height${isOneSize ? '' : tag}`, camera.size[1]],
    ];
    return [
      ...(isOneSize && i > 0 ? [] : size),
      [`camera_name${tag}`, camera.name],
      [isMono ? 'camera_matrix' : `M${tag}`, matrix(3, matrixOf(camera.intrinsics))],
      [`distortion_model${tag}`, distortion.model === 'fisheye' ? 'fisheye' : 'opencv'],
      [
        isMono ? 'distortion_coefficients' : `D${tag}`,
        matrix(1, parametersOf(distortion, distortion.parameters?.length || 5)),
      ],
      [`rvec${tag}`, matrix(3, rvec)],
      [`tvec${tag}`, matrix(3, tvec)],
    ];
  });
  if (cameras.length !== 2) return nodes;
  const { rotation, translation } = rigidBetween(first, second);
  return [...nodes, ['R', matrix(3, rotation)], ['T', matrix(3, translation)]];
}

function yamlNode([name, value]: Node): string {
  if (typeof value !== 'object') return `${name}: ${JSON.stringify(value)}\n`;
  return `${name}: !!opencv-matrix\n   rows: ${value.rows}\n   cols: ${value.cols}\n   dt: d\n   data: ${listText(value.data)}\n`;
}

export function xmlNode([name, value]: Node): string {
  if (typeof value === 'number') return `<${name}>${value}</${name}>\n`;
  if (typeof value === 'string') return `<${name}>"${html`${value}`.markup}"</${name}>\n`;
  const shape = `<rows>${value.rows}</rows>\n  <cols>${value.cols}</cols>\n  <dt>d</dt>`;
  return `<${name} type_id="opencv-matrix">\n  ${shape}\n  <data>${value.data.map(floatText).join(' ')}</data></${name}>\n`;
}

/** OpenCV FileStorage text, in the syntax that OpenCV itself would choose for the file's extension. */
export function formatOpenCv(cameras: readonly CameraSpec[], extension: string): string {
  const nodes = nodesOf(cameras);
  if (extension === '.xml')
    return `<?xml version="1.0"?>\n<opencv_storage>\n${nodes.map(xmlNode).join('')}</opencv_storage>\n`;
  if (extension !== '.json') return `%YAML:1.0\n---\n${nodes.map(yamlNode).join('')}`;
  const typed = nodes.map(([name, value]) => [
    name,
    typeof value === 'object' ? { type_id: 'opencv-matrix', ...value } : value,
  ]);
  // OpenCV reads a number with no point as an integer, which may overflow.
  return jsonText(Object.fromEntries(typed)).replace(/(?<=^ +"data": )\[.*\]/gm, (list) => listText(JSON.parse(list)));
}

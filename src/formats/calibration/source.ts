import { type DataDocument, parseDataDocument } from '../../support/document.js';
import { InputError } from '../../support/errors.js';
import { readTextFile } from '../../support/text.js';
import { parseXml, type XmlElement } from '../../support/xml.js';
import { Field, isRecord } from './fields.js';

export type SourceFormat =
  'truthcam' | 'opencv' | 'ros' | 'kalibr' | 'colmap' | 'nerfstudio' | 'ivt' | 'pycvcam' | 'matchid';

/** A file whose format has been told from its content. Plain text formats have an empty `root`. */
export interface Source {
  file: string;
  format: SourceFormat | undefined;
  text: string;
  /** Whether its code page had to be guessed. */
  isGuessed: boolean;
  root: Field;
  document: DataDocument;
}

export const COLMAP_CAMERA_LINE = /^\s*\d+[\s,]+[A-Z][A-Z_]+[\s,]+\d/i;
const COLMAP_IMAGE_LINE = /^\s*\d+(,?\s+[-+]?[\d.,]+(e[-+]?\d+)?){7},?\s+\d+,?\s+\S*[^\d\s.,+-]/i;

/** The lines of a text that are neither blank nor comments. */
export const contentLines = (text: string): string[] => text.split('\n').filter((line) => /^\s*[^#\s]/.test(line));

function plainFormatOf(text: string): SourceFormat | undefined {
  if (/^[ \t]*"?cam_?0_\w[^;,=\t\n:]*[;,=\t]/im.test(text)) return 'matchid';
  const head = contentLines(text.slice(0, 100_000));
  if (/^# *(camera|image|3D point) list/im.test(text.slice(0, 1000))) return 'colmap';
  if (/^\s*[12]\s*$/.test(head[0] ?? '') || /^\s*[12](\s+[-+\d.,e]+){27}/i.test(head.join(' '))) return 'ivt';
  return head.length > 0 && (COLMAP_CAMERA_LINE.test(head[0]) || COLMAP_IMAGE_LINE.test(head[0]))
    ? 'colmap'
    : undefined;
}

function xmlDocument(text: string, file: string): DataDocument {
  const root = parseXml(text, file);
  const dataOf = ({ children, text: own }: XmlElement): unknown => {
    if (children.length === 0) return own.trim().replace(/^"(.*)"$/s, '$1');
    if (children.every(({ name }) => name === '_')) return children.map(dataOf);
    const names = new Set<string>();
    for (const { name, line } of children) {
      if (names.has(name)) throw new InputError(`${file}:${line}: <${name.slice(0, 60)}> is given twice. Keep one.`);
      names.add(name);
    }
    return Object.fromEntries(children.map((child) => [child.name, dataOf(child)]));
  };
  return {
    data: root.name === 'opencv_storage' ? dataOf(root) : undefined,
    placeOf(path) {
      let element = root;
      for (const key of path) element = element.children.find(({ name }, i) => name === key || i === key) ?? element;
      return element === root ? file : `${file}:${element.line}`;
    },
  };
}

/** The echo of a ROS topic repeats its message until it is stopped, perhaps in the middle of one. */
function firstEchoed(text: string, file: string): string {
  const parts = text.split(/^---[ \t]*$/m);
  const isMessage = (part: string): boolean => /^header:/m.test(part) && /^distortion_model:/m.test(part);
  const first = parts.findIndex(isMessage);
  if (first < 0) return text;
  const contentOf = (part: string): string => part.replace(/^header:.*(\n[ \t].*)*/m, '').replace(/\s+|\^C/g, '');
  const content = contentOf(parts[first]);
  if (parts.slice(first).some((part) => isMessage(part) && !content.startsWith(contentOf(part)))) {
    throw new InputError(
      `${file}: it holds several CameraInfo messages, which differ. Keep one message in each file, as "ros2 topic echo --once" prints it.`,
    );
  }
  return parts.slice(0, first + 1).join('');
}

function dataDocument(text: string, file: string): DataDocument {
  // OpenCV's directive is not YAML, it starts a new document on appending, and its JSON may have comments.
  const standard = firstEchoed(text, file).replace(/^[ \t]*(%YAML.*|(---|\.\.\.)[ \t]*|\/\/.*)$/gm, '');
  return parseDataDocument(standard, file);
}

function formatOf(root: Field, text: string): SourceFormat | undefined {
  if (!isRecord(root.value)) return undefined;
  const has = (...names: string[]): boolean => root.find(...names) !== undefined;
  if (Array.isArray(root.find('cameras')?.value) && !/opencv[-_]/.test(text)) return 'truthcam';
  if (root.keys.includes('parameters') && (root.keys.includes('constants') || has('type'))) return 'pycvcam';
  if (Array.isArray(root.find('frames')?.value) || has('fl_x', 'camera_angle_x')) return 'nerfstudio';
  if (root.keys.some((key) => /^cam\d+$/i.test(key) && isRecord(root.child(key).value))) return 'kalibr';
  const isStorage = /%YAML:|opencv[-_](matrix|storage)/.test(text);
  if (has('projection_matrix') && has('camera_name', 'distortion_model')) return 'ros';
  if (!isStorage && has('distortion_model', 'camera_name') && has('camera_matrix', 'K')) return 'ros';
  return isStorage || has('camera_matrix', 'K', 'M1', 'K1', 'mtx', 'cameraMatrix1') || (has('R') && has('T'))
    ? 'opencv'
    : undefined;
}

/** Reads a file and tells its format, which is undefined if it is no calibration that we know. */
export function openSource(file: string): Source {
  const { text, isGuessed } = readTextFile(file);
  if (/^[^<]*<(\?xml[^>]*>\s*<)?opencv_storage>\s*<stereo_map_/.test(text.slice(0, 1000))) {
    throw new InputError(
      `${file}: it holds only rectification maps. The camera matrices, distortion and pose are missing, and cannot be ` +
        'recovered from maps. Use the cameras.json that "truthcam calibrate" writes.',
    );
  }
  const plainFormat = plainFormatOf(text);
  let document: DataDocument = { data: undefined, placeOf: () => file };
  if (!plainFormat && !text.includes('\0')) {
    if (/^\s*</.test(text)) document = xmlDocument(text, file);
    else if (/^[ \t]*(\{|%YAML|[\w"'-]+:(\s|$))/m.test(text.slice(0, 100_000))) document = dataDocument(text, file);
  }
  const root = new Field(document.data, document.placeOf);
  return { file, format: plainFormat ?? formatOf(root, text), text, isGuessed, root, document };
}

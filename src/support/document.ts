import { CST, isCollection, isMap, isNode, isScalar, Lexer, LineCounter, type Node, parseDocument } from 'yaml';
import { InputError, messageOf, within } from './errors.js';
import { LIMITS } from './limits.js';
import { readBytes } from './read-file.js';
import { decodeText, isLegacyText } from './text.js';
import type { KeyPath } from './validate.js';

/** Parsed YAML or JSON that remembers where each key was written. */
export interface DataDocument {
  data: unknown;
  /** `file:line` of a key, or of the nearest enclosing one that exists. */
  placeOf(path: KeyPath): string;
}

/** No file within the size limit holds more values than this, unless its aliases multiply. */
const MOST_VALUES = LIMITS.documentBytes / 2;

const tooDeep = (file: string): InputError =>
  new InputError(`${file}: nesting is past the limit of ${LIMITS.documentDepth} levels. Flatten the file.`);

function checkExtent(data: unknown, file: string): void {
  const sizes = new Map<object, number>();
  const sizeOf = (value: unknown, depth: number): number => {
    if (typeof value !== 'object' || value === null) return 1;
    if (depth > LIMITS.documentDepth) throw tooDeep(file);
    const size =
      sizes.get(value) ?? Object.values(value).reduce<number>((sum, item) => sum + sizeOf(item, depth + 1), 1);
    if (size > MOST_VALUES) throw new InputError(`${file}: its aliases expand past the limit of 64 MB. Use fewer.`);
    sizes.set(value, size);
    return size;
  };
  sizeOf(data, 1);
}

/** The parser recurses, so deep brackets are refused before it meets them. */
function checkBrackets(text: string, file: string): void {
  let depth = 0;
  for (const token of new Lexer().lex(text)) {
    const type = CST.tokenType(token);
    if (type === 'flow-seq-start' || type === 'flow-map-start') depth++;
    else if (type === 'flow-seq-end' || type === 'flow-map-end') depth--;
    if (depth > LIMITS.documentDepth) throw tooDeep(file);
  }
}

function childOf(node: unknown, key: PropertyKey): { marker: unknown; value: unknown } | undefined {
  if (isMap(node)) {
    const pair = node.items.find((item) => isScalar(item.key) && String(item.key.value) === String(key));
    return pair && { marker: pair.key, value: pair.value };
  }
  const item = isCollection(node) ? node.items[Number(key)] : undefined;
  return item === undefined ? undefined : { marker: item, value: item };
}

/** Parses YAML or JSON within the limits on documents. Errors name `file` and the line. */
export function parseDataDocument(text: string, file: string): DataDocument {
  checkBrackets(text, file);
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { lineCounter, merge: true, prettyErrors: false, logLevel: 'silent' });
  const [error] = document.errors;
  if (error) {
    if (error.code === 'RESOURCE_EXHAUSTION') throw tooDeep(file);
    const cut = error.pos[0] >= text.trimEnd().length - 1;
    const spaces = text.includes('\u00a0') ? ' It has no-break spaces, as from a web page: make them plain ones.' : '';
    const mend = cut ? 'The file may be cut short.' : `Check the brackets, quotes and indentation there.${spaces}`;
    throw new InputError(`${file}:${lineCounter.linePos(error.pos[0]).line}: ${error.message}. ${mend}`);
  }
  let data: unknown;
  try {
    data = document.toJS({ maxAliasCount: 100_000 });
  } catch (cause) {
    throw new InputError(`${file}: ${messageOf(cause)}. Check its anchors and aliases.`);
  }
  checkExtent(data, file);
  return {
    data,
    placeOf(path) {
      let node: unknown = document.contents;
      let offset: number | undefined;
      for (const key of path) {
        const child = childOf(node, key);
        if (!child) break;
        if (isNode(child.marker)) offset = (child.marker as Node).range?.[0];
        node = child.value;
      }
      return offset === undefined ? file : `${file}:${lineCounter.linePos(offset).line}`;
    },
  };
}

/** Western words have no three accents in a row, and no UTF-8 pair, so these show another code page read as Windows-1252. */
const GARBLED = /\P{ASCII}{3}|[\u00c2\u00c3][\u0080-\u00bf]/u;

function findGarbled(value: unknown, path: KeyPath): KeyPath | undefined {
  if (typeof value === 'string') return GARBLED.test(value) ? path : undefined;
  for (const [key, item] of typeof value === 'object' ? Object.entries(value ?? {}) : []) {
    const found = findGarbled(item, [...path, key]);
    if (found) return found;
  }
  return undefined;
}

/** Reads a YAML or JSON file. Its comments may be in any code page, but a value that would be misread is refused. */
export function readDataDocument(path: string): DataDocument {
  const bytes = readBytes(path, LIMITS.documentBytes);
  const document = parseDataDocument(
    within(path, () => decodeText(bytes)),
    path,
  );
  const garbled = isLegacyText(bytes) ? findGarbled(document.data, []) : undefined;
  if (garbled)
    throw new InputError(
      `${document.placeOf(garbled)}: the text there is neither UTF-8 nor Windows-1252, so it would be misread. Save the file as UTF-8.`,
    );
  return document;
}

import { getHeapStatistics } from 'node:v8';
import {
  Composer,
  type CST,
  type Document,
  isAlias,
  isCollection,
  isMap,
  isNode,
  isScalar,
  isSeq,
  Lexer,
  type Node,
  Parser,
} from 'yaml';
import { InputError, messageOf } from './errors.js';
import { LIMITS, tooDeep } from './limits.js';
import { codePageHint } from './names.js';
import { quoted } from './suggest.js';
import { checkLegible, lineCounter, readTextFile, type TextFile } from './text.js';
import type { KeyPath } from './validate.js';

/** Parsed YAML or JSON that remembers where each key was written. */
export interface DataDocument {
  data: unknown;
  /** `file:line` of a key, or of the nearest enclosing one that exists. */
  placeOf(path: KeyPath): string;
}

/** Gives `file:line` for an offset in the text, and the file alone for none. */
type PlaceAt = (offset: number | undefined) => string;

/** The YAML parser takes up to 350 bytes of the heap for each token, and a value in a list is four of them. */
const MOST_YAML_TOKENS = getHeapStatistics().heap_size_limit / 500;
const YAML_LIMIT = `the limit of about ${(MOST_YAML_TOKENS / 4e6).toFixed(1)} million values that fit in memory as YAML`;

const givenTwice = (place: string, key: string): InputError =>
  new InputError(`${place}: keys must be unique, but ${quoted(key)} is given twice. Keep one.`);

/** Calls `visit` at the start of each entry of a list or object, and stops at the first offset for which it is true. */
function findInJson(
  text: string,
  visit: (path: KeyPath, offset: number, isRepeat: boolean) => boolean,
): number | undefined {
  const path: (string | number)[] = [];
  const keysOfOpen: (Set<unknown> | undefined)[] = [];
  for (let at = 0, startsEntry = false; at < text.length; at++) {
    const [character, start] = [text[at], at];
    if (character <= ' ') continue;
    if (character === '"') while (++at < text.length && text[at] !== '"') if (text[at] === '\\') at++;
    if (character === ']' || character === '}') {
      path.pop();
      keysOfOpen.pop();
    } else if (startsEntry && path.length > 0) {
      const [keys, last] = [keysOfOpen.at(-1), path.length - 1];
      path[last] = keys ? text.slice(start + 1, at) : Number(path[last]) + 1;
      if (visit(path, start, keys?.has(path[last]) ?? false)) return start;
      keys?.add(path[last]);
    }
    startsEntry = character === ',' || character === '[' || character === '{';
    if (!startsEntry || character === ',') continue;
    if (path.push(-1) > LIMITS.documentDepth) return at;
    keysOfOpen.push(character === '{' ? new Set() : undefined);
  }
  return undefined;
}

/** The native parser is far quicker and leaner than YAML's, but knows no lines and lets a repeated key win. */
function parseJson(text: string, placeAt: PlaceAt): DataDocument {
  let repeated: InputError | undefined;
  const tooDeepAt = findInJson(text, (path, offset, isRepeat) => {
    if (isRepeat) repeated ??= givenTwice(placeAt(offset), String(path.at(-1)));
    return false;
  });
  if (tooDeepAt !== undefined) throw tooDeep(placeAt(tooDeepAt));
  const data: unknown = JSON.parse(text);
  if (repeated) throw repeated;
  return {
    data,
    placeOf(wanted) {
      let nearest: number | undefined;
      findInJson(text, (path, offset) => {
        if (!path.every((key, i) => String(key) === String(wanted[i]))) return wanted.length === 0;
        nearest = offset;
        return path.length === wanted.length;
      });
      return placeAt(nearest);
    },
  };
}

/** Stops at a limit before the parser, which recurses and keeps every token, runs out of stack or memory. */
function* yamlTokens(text: string, placeAt: PlaceAt, tooLong: () => InputError): Generator<CST.Token> {
  const parser = new Parser();
  let count = 0;
  for (const lexeme of new Lexer().lex(text)) {
    yield* parser.next(lexeme);
    // Beside the open collections, the stack holds the document and a scalar.
    if (parser.stack.length > LIMITS.documentDepth + 2) throw tooDeep(placeAt(parser.offset - lexeme.length));
    if (++count > MOST_YAML_TOKENS) throw tooLong();
  }
  yield* parser.end();
}

/** A value, with its extent once every alias in it is written out. */
interface Measured {
  value: unknown;
  count: number;
  characters: number;
  levels: number;
}

/** The library's own conversion takes quadratic time over aliases, and does not see what merge keys multiply. */
function dataOfYaml(root: unknown, placeAt: PlaceAt): unknown {
  const anchors = new Map<string, Measured>();
  const placeOf = (node: unknown): string => placeAt(isNode(node) ? node.range?.[0] : undefined);
  let [aliasedCount, aliasedCharacters] = [0, 0];

  const convert = (node: unknown, depth: number): Measured => {
    if (isAlias(node)) {
      const target = anchors.get(node.source);
      if (!target)
        throw new InputError(
          `${placeOf(node)}: the alias ${quoted(node.source)} has no anchor above it. Add one, or put the text in quotes.`,
        );
      if (depth + target.levels > LIMITS.documentDepth) throw tooDeep(placeOf(node));
      aliasedCount += target.count;
      aliasedCharacters += target.characters;
      if (aliasedCount <= LIMITS.aliasedValues && aliasedCharacters <= LIMITS.documentBytes) return target;
      throw new InputError(
        `${placeOf(node)}: its aliases expand past the limit of 64 MB or ${LIMITS.aliasedValues / 1e6} million values. Use fewer.`,
      );
    }
    const value = isScalar(node) ? node.value : null;
    // Until a collection is whole, an alias to it is one inside it, which nests without end.
    const own: Measured = {
      value,
      count: 1,
      characters: typeof value === 'string' ? value.length : 0,
      levels: Infinity,
    };
    if (isNode(node) && node.anchor) anchors.set(node.anchor, own);
    if (isCollection(node) && depth >= LIMITS.documentDepth) throw tooDeep(placeOf(node));
    let levels = isCollection(node) ? 1 : 0;
    const inner = (item: unknown): unknown => {
      const measured = convert(item, depth + 1);
      own.count += measured.count;
      own.characters += measured.characters;
      levels = Math.max(levels, measured.levels + 1);
      return measured.value;
    };
    if (isSeq(node)) own.value = node.items.map(inner);
    if (isMap(node)) {
      const [entries, written] = [new Map<string, unknown>(), new Set<string>()];
      for (const pair of node.items) {
        const [key, item] = [inner(pair.key) ?? '', inner(pair.value)];
        if (typeof key === 'object')
          throw new InputError(
            `${placeOf(pair.key)}: a key must be a plain word. Check the brackets and colons there.`,
          );
        if (key === '<<') {
          for (const merged of [item].flat()) {
            if (typeof merged !== 'object' || !merged || Array.isArray(merged))
              throw new InputError(`${placeOf(pair.key)}: << merges only sets of keys. Give it the alias of one.`);
            for (const [name, entry] of Object.entries(merged)) if (!entries.has(name)) entries.set(name, entry);
          }
        } else {
          if (written.has(String(key))) throw givenTwice(placeOf(pair.key), String(key));
          written.add(String(key));
          entries.set(String(key), item);
        }
      }
      own.value = Object.fromEntries(entries);
    }
    own.levels = levels;
    return own;
  };
  return convert(root, 0).value;
}

function childOf(node: unknown, key: PropertyKey): { marker: unknown; value: unknown } | undefined {
  if (isMap(node)) {
    const pair = node.items.find((item) => isScalar(item.key) && String(item.key.value) === String(key));
    return pair && { marker: pair.key, value: pair.value };
  }
  const item = isCollection(node) ? node.items[Number(key)] : undefined;
  return item === undefined ? undefined : { marker: item, value: item };
}

/** The first document, and the second if there is one. */
function composeYaml(tokens: Iterable<CST.Token>, length: number): Document.Parsed[] {
  // Under a "%YAML 1.1" line, the default schema would read 010 as 8 and the key y as true.
  const composer = new Composer({ schema: 'core', merge: false, resolveKnownTags: false, uniqueKeys: false });
  // The composer makes an Error for every stray token, and their stack traces would fill the memory.
  const { stackTraceLimit } = Error;
  Error.stackTraceLimit = 0;
  try {
    const [document, second] = composer.compose(tokens, true, length);
    return [document, second];
  } finally {
    Error.stackTraceLimit = stackTraceLimit;
  }
}

function parseYaml(text: string, placeAt: PlaceAt, tooLong: () => InputError): DataDocument {
  const [document, second] = composeYaml(yamlTokens(text, placeAt, tooLong), text.length);
  const [error] = document.errors;
  if (error) {
    const cut = error.pos[0] >= text.trimEnd().length - 1;
    const spaces = text.includes('\u00a0') ? ' It has no-break spaces, as from a web page: make them plain ones.' : '';
    // The second byte of a Japanese or Chinese character may be a backslash or a bracket.
    const codePage = codePageHint(text.slice(Math.max(0, error.pos[0] - 20), error.pos[0] + 20));
    const mend = cut ? 'The file may be cut short.' : `Check the brackets, quotes and indentation there.${spaces}`;
    throw new InputError(`${placeAt(error.pos[0])}: ${error.message.slice(0, 200)}. ${mend}${codePage}`);
  }
  if (second && /^(?!(---|\.\.\.)?[ \t]*(#.*)?$)/m.test(text.slice(second.range[0]))) {
    throw new InputError(`${placeAt(second.range[0])}: a second YAML document starts here. Keep one in each file.`);
  }
  return {
    data: dataOfYaml(document.contents, placeAt),
    placeOf(path) {
      let node: unknown = document.contents;
      let offset: number | undefined;
      for (const key of path) {
        const child = childOf(node, key);
        if (!child) break;
        if (isNode(child.marker)) offset = (child.marker as Node).range?.[0];
        node = child.value;
      }
      return placeAt(offset);
    },
  };
}

/** Parses YAML or JSON within the limits on documents. Errors name `file` and the line. */
export function parseDataDocument(text: string, file: string): DataDocument {
  const placeAt: PlaceAt = (offset) => (offset === undefined ? file : `${file}:${lineCounter(text)(offset)}`);
  let jsonFault: string | undefined;
  if (/^\s*[{[]/.test(text)) {
    try {
      return parseJson(text, placeAt);
    } catch (error) {
      if (error instanceof InputError) throw error;
      // YAML takes the comments and stray commas that people leave in JSON, or says where it is broken.
      jsonFault = messageOf(error);
    }
  }
  return parseYaml(text, placeAt, () => {
    if (!jsonFault) return new InputError(`${file}: it is past ${YAML_LIMIT}. Save it as JSON, which may fill 64 MB.`);
    const position = jsonFault.match(/position (\d+)/)?.[1];
    return new InputError(
      `${placeAt(position ? Number(position) : undefined)}: it is no plain JSON (${jsonFault}), and is past ${YAML_LIMIT}. Mend it; it may be cut short.`,
    );
  });
}

function checkStrings(value: unknown, path: KeyPath, placeOf: DataDocument['placeOf']): void {
  if (typeof value === 'string') checkLegible(value, () => placeOf(path));
  for (const [key, item] of typeof value === 'object' ? Object.entries(value ?? {}) : []) {
    checkStrings(item, [...path, key], placeOf);
  }
}

/** Parses a file's text. Its comments may be in any code page, but a value that would be misread is refused. */
export function parseDataFile({ text, isGuessed }: TextFile, file: string): DataDocument {
  const document = parseDataDocument(text, file);
  if (isGuessed) checkStrings(document.data, [], document.placeOf);
  return document;
}

export const readDataDocument = (path: string): DataDocument => parseDataFile(readTextFile(path), path);

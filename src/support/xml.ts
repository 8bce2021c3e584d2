import { createRequire } from 'node:module';
import { InputError, messageOf } from './errors.js';
import { LIMITS, tooDeep } from './limits.js';
import { lineCounter } from './text.js';

export interface XmlElement {
  name: string;
  /** Has no prototype, so any name is safe to look up. */
  attributes: Record<string, string | undefined>;
  /** In the file's order. */
  children: XmlElement[];
  /** The element's own text and CDATA, joined and not trimmed. */
  text: string;
  line: number;
}

type ParsedNode = Record<string | symbol, unknown>;

// Its CommonJS build is one file, and loads six times sooner than the forty of its ES modules.
const require = createRequire(import.meta.url);
const { XMLParser, XMLValidator }: typeof import('fast-xml-parser') = require('fast-xml-parser');

const ENTITIES = new Map(Object.entries({ amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" }));
const METADATA = XMLParser.getMetaDataSymbol() as unknown as symbol;

/** Comments and CDATA are matched too, so that what they hold is passed over. */
const MARKUP =
  /<!--[\s\S]*?(?:-->|$)|<!\[CDATA\[[\s\S]*?(?:\]\]>|$)|<!ENTITY|<[^<>"']*(?:(?:"[^<"]*"|'[^<']*')[^<>"']*){0,999}>?/gi;

/** The parser takes quadratic time over a long tag, and about a kilobyte for each element. */
const LONGEST_TAG = 2 ** 14;
const MOST_TAGS = 2_000_000;
/** It also takes 30 bytes or more for each character of text, so runs of this length are kept from it. */
const LONG_TEXT = 256;

function expandReferences(text: string, place: string): string {
  if (!text.includes('&')) return text;
  return text.replace(/&([^&;\s]{1,40});/g, (reference, name: string) => {
    const code = /^#(\d+|x[0-9a-f]+)$/i.test(name) ? Number(`0${name.slice(1)}`) : 0;
    const character = code > 0 && code <= 0x10ffff ? String.fromCodePoint(code) : ENTITIES.get(name);
    if (character !== undefined) return character;
    throw new InputError(`${place}: ${reference} is not one of XML's standard entities. Write the character itself.`);
  });
}

/** A document in which each long run of text is `\0`, its index in `runs`, and `\0`. */
interface Outline {
  markup: string;
  runs: string[];
  /** From an offset in `markup` to that in the whole text, for offsets that never decrease. */
  offsetInText(offset: number): number;
}

function outlineOf(text: string): Outline {
  const [parts, runs]: string[][] = [[], []];
  /** Where the markup goes on after each run, and how much shorter than the text it is by then. */
  const ends: { at: number; saved: number }[] = [];
  let [copied, saved] = [0, 0];
  for (const { 0: markup, index } of text.matchAll(MARKUP)) {
    const start = index + markup.length;
    const next = text.indexOf('<', start);
    const end = next < 0 ? text.length : next;
    if (end - start < LONG_TEXT || !markup.endsWith('>')) continue;
    const mark = `\0${runs.push(text.slice(start, end)) - 1}\0`;
    parts.push(text.slice(copied, start), mark);
    copied = end;
    saved += end - start - mark.length;
    ends.push({ at: end - saved, saved });
  }
  let passed = 0;
  return {
    markup: parts.join('') + text.slice(copied),
    runs,
    offsetInText(offset) {
      while (passed < ends.length && ends[passed].at <= offset) passed++;
      return offset + (ends[passed - 1]?.saved ?? 0);
    },
  };
}

function checkWellFormed(text: string, file: string, firstLine: number): void {
  const lineAt = (offset: number): number => firstLine - 1 + lineCounter(text)(offset);
  if (text.includes('\0'))
    throw new InputError(
      `${file}:${lineAt(text.indexOf('\0'))}: XML holds no zero bytes. Save or copy the file again.`,
    );
  let tagCount = 0;
  for (const { 0: markup, index } of text.matchAll(MARKUP)) {
    const fail = (message: string): never => {
      throw new InputError(`${file}:${lineAt(index)}: ${message}`);
    };
    if (/^<!ENTITY/i.test(markup)) fail('entity declarations are refused. Write the values in place.');
    if (markup.length > LONGEST_TAG && !/^<!(--|\[CDATA)/.test(markup))
      fail('a tag is past the limit of 16 kB. Check its closing ">".');
    if (++tagCount > MOST_TAGS) fail(`it is past the limit of ${MOST_TAGS / 1e6} million tags. Split the file.`);
  }
  const verdict = XMLValidator.validate(text);
  if (verdict === true) return;
  const { msg, line } = verdict.err;
  if (/^(Unclosed tag|Invalid '\[)/.test(msg)) {
    throw new InputError(`${file}:${lineAt(text.length)}: the XML ends inside an element. The file may be cut short.`);
  }
  const problem = msg.slice(0, 200).replace(/\.$/, '');
  throw new InputError(`${file}:${firstLine - 1 + line}: ${problem}. Mend the XML there; the file may be cut short.`);
}

/** Parses XML from other people and returns its root. No entity can be declared. Errors name `file` and the line. */
export function parseXml(source: string, file: string): XmlElement {
  // Editors leave blank lines above the declaration, which XML itself forbids.
  const text = source.trimStart();
  const firstLine = lineCounter(source)(source.length - text.length);
  if (text === '') throw new InputError(`${file}: the file is empty. Save or copy it again.`);
  if (!text.startsWith('<'))
    throw new InputError(
      `${file}:${firstLine}: this is not XML, which starts with "<". Check that it is the file you mean.`,
    );
  checkWellFormed(text, file, firstLine);
  const { markup, runs, offsetInText } = outlineOf(text);
  const restored = (part: string): string => part.replace(/\0(\d+)\0/g, (_, run) => runs[run]);
  let nodes: ParsedNode[];
  try {
    nodes = new XMLParser({
      preserveOrder: true,
      ignoreAttributes: false,
      attributeNamePrefix: '@',
      parseTagValue: false,
      trimValues: false,
      processEntities: false,
      cdataPropName: '#cdata',
      ignoreDeclaration: true,
      ignorePiTags: true,
      captureMetaData: true,
      maxNestedTags: LIMITS.documentDepth + 1,
    }).parse(markup);
  } catch (error) {
    if (/nested tags/i.test(messageOf(error))) throw tooDeep(file);
    throw new InputError(`${file}: ${messageOf(error).slice(0, 200).replace(/\.$/, '')}. Mend the XML.`);
  }

  const lineAt = lineCounter(text);
  const isElement = (node: ParsedNode): boolean => !('#text' in node || '#cdata' in node);
  const toElement = (node: ParsedNode, depth: number): XmlElement => {
    const name = Object.keys(node).find((key) => key !== ':@') ?? '';
    const line =
      firstLine - 1 + lineAt(offsetInText((node[METADATA] as { startIndex?: number } | undefined)?.startIndex ?? 0));
    const place = `${file}:${line}`;
    if (depth > LIMITS.documentDepth) throw tooDeep(place);
    const element: XmlElement = { name, attributes: Object.create(null), children: [], text: '', line };
    for (const [key, value] of Object.entries((node[':@'] ?? {}) as Record<string, string>)) {
      element.attributes[key.slice(1)] = expandReferences(restored(value), place);
    }
    for (const child of node[name] as ParsedNode[]) {
      if (isElement(child)) element.children.push(toElement(child, depth + 1));
      else if ('#text' in child) element.text += expandReferences(restored(String(child['#text'])), place);
      else element.text += (child['#cdata'] as ParsedNode[])[0]?.['#text'] ?? '';
    }
    return element;
  };
  const roots = nodes.filter(isElement);
  if (roots.length !== 1)
    throw new InputError(`${file}: XML needs one root element, not ${roots.length}. Wrap them in one.`);
  return toElement(roots[0], 1);
}

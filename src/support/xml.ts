import { XMLParser, XMLValidator } from 'fast-xml-parser';
import { InputError, messageOf } from './errors.js';
import { LIMITS } from './limits.js';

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

const ENTITIES = new Map(Object.entries({ amp: '&', lt: '<', gt: '>', quot: '"', apos: "'" }));
const METADATA = XMLParser.getMetaDataSymbol() as unknown as symbol;

/** Comments and CDATA are matched too, so that what they hold is passed over. */
const DECLARATION = /<!--[\s\S]*?(?:-->|$)|<!\[CDATA\[[\s\S]*?(?:\]\]>|$)|<!ENTITY/gi;

/** Gives the line of each offset, for offsets that never decrease. */
function lineCounter(text: string): (offset: number) => number {
  let line = 1;
  let nextBreak = text.indexOf('\n');
  return (offset) => {
    for (; nextBreak >= 0 && nextBreak < offset; line++) nextBreak = text.indexOf('\n', nextBreak + 1);
    return line;
  };
}

function expandReferences(text: string, place: string): string {
  if (!text.includes('&')) return text;
  return text.replace(/&([^&;\s]{1,40});/g, (reference, name: string) => {
    const code = /^#(\d+|x[0-9a-f]+)$/i.test(name) ? Number(`0${name.slice(1)}`) : 0;
    const character = code > 0 && code <= 0x10ffff ? String.fromCodePoint(code) : ENTITIES.get(name);
    if (character !== undefined) return character;
    throw new InputError(`${place}: ${reference} is not one of XML's standard entities. Write the character itself.`);
  });
}

function checkWellFormed(text: string, file: string, firstLine: number): void {
  const lineAt = (offset: number): number => firstLine - 1 + lineCounter(text)(offset);
  for (const match of text.matchAll(DECLARATION)) {
    if (match[0].toUpperCase() !== '<!ENTITY') continue;
    throw new InputError(`${file}:${lineAt(match.index)}: entity declarations are refused. Write the values in place.`);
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
  checkWellFormed(text, file, firstLine);
  const tooDeep = new InputError(
    `${file}: nesting is past the limit of ${LIMITS.documentDepth} levels. Flatten the file.`,
  );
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
    }).parse(text);
  } catch (error) {
    if (/nested tags/i.test(messageOf(error))) throw tooDeep;
    throw new InputError(`${file}: ${messageOf(error).slice(0, 200).replace(/\.$/, '')}. Mend the XML.`);
  }

  const lineAt = lineCounter(text);
  const isElement = (node: ParsedNode): boolean => !('#text' in node || '#cdata' in node);
  const toElement = (node: ParsedNode, depth: number): XmlElement => {
    if (depth > LIMITS.documentDepth) throw tooDeep;
    const name = Object.keys(node).find((key) => key !== ':@') ?? '';
    const line = firstLine - 1 + lineAt((node[METADATA] as { startIndex?: number } | undefined)?.startIndex ?? 0);
    const place = `${file}:${line}`;
    const element: XmlElement = { name, attributes: Object.create(null), children: [], text: '', line };
    for (const [key, value] of Object.entries((node[':@'] ?? {}) as Record<string, string>)) {
      element.attributes[key.slice(1)] = expandReferences(value, place);
    }
    for (const child of node[name] as ParsedNode[]) {
      if (isElement(child)) element.children.push(toElement(child, depth + 1));
      else if ('#text' in child) element.text += expandReferences(String(child['#text']), place);
      else element.text += (child['#cdata'] as ParsedNode[])[0]?.['#text'] ?? '';
    }
    return element;
  };
  const roots = nodes.filter(isElement);
  if (roots.length !== 1)
    throw new InputError(`${file}: XML needs one root element, not ${roots.length}. Wrap them in one.`);
  return toElement(roots[0], 1);
}

import { InputError } from '../../support/errors.js';
import { quoted } from '../../support/suggest.js';
import { readText } from '../../support/text.js';
import { parseXml, type XmlElement } from '../../support/xml.js';

const LARGEST_BYTES = 500 * 2 ** 20;
const MOST_LINKS = 16;

/** One step of an XPath: its slashes, the name, and the conditions in brackets. */
const PATH_STEP = /(\/\/?)([\w:*]+)((?:\[(?:"[^"]*"|'[^']*'|[^\]"'])*\])*)/gy;
const CONDITION = /\[((?:"[^"]*"|'[^']*'|[^\]"'])*)\]/g;

/** An attribute, whose name and value writers spell in any case. The value is in capitals. */
export function settingOf({ attributes }: XmlElement, ...names: string[]): string | undefined {
  const keys = Object.keys(attributes);
  for (const name of names) {
    const key = keys.find((written) => written.toLowerCase() === name.toLowerCase());
    if (key) return attributes[key]?.trim().toUpperCase();
  }
  return undefined;
}

const descendantsOf = (element: XmlElement): XmlElement[] => [element, ...element.children.flatMap(descendantsOf)];

/** An XDMF file's elements, with the links among them resolved. */
export class XdmfDocument {
  readonly root: XmlElement;
  private readonly found = new Map<string, XmlElement[]>();

  constructor(readonly path: string) {
    this.root = parseXml(readText(path, LARGEST_BYTES), path);
    if (this.root.name !== 'Xdmf')
      throw new InputError(
        `${path}: this is <${this.root.name.slice(0, 60)}>, not <Xdmf>. Check the file and its extension.`,
      );
  }

  fail({ line }: XmlElement, message: string): never {
    throw new InputError(`${this.path}:${line}: ${message}`);
  }

  /** With what each `xi:include` and `Reference` points to in its place. */
  children(parent: XmlElement, name?: string): XmlElement[] {
    const all = parent.children.flatMap((child) => this.resolve(child, 0));
    return name ? all.filter((child) => child.name === name) : all;
  }

  private resolve(element: XmlElement, depth: number): XmlElement[] {
    const { Reference, xpointer, href } = element.attributes;
    const isInclude = /(^|:)include$/.test(element.name);
    if (!isInclude && !Reference) return [element];
    if (href)
      this.fail(
        element,
        `an include of another file, ${quoted(href)}, is not read. Join them: xmllint --xinclude IN > OUT`,
      );
    if (depth > MOST_LINKS) this.fail(element, 'this link leads round in a circle. Write the element in its place.');
    const pointer = ((isInclude ? xpointer : Reference === 'XML' ? element.text : Reference) ?? '').trim();
    let targets = this.found.get(pointer);
    if (!targets) {
      targets = [...new Set(this.select(pointer, element).flatMap((target) => this.resolve(target, depth + 1)))];
      this.found.set(pointer, targets);
    }
    if (targets.length === 0) this.fail(element, `${quoted(pointer)} points to nothing. Write the file again.`);
    return isInclude ? targets : targets.slice(0, 1);
  }

  /** Knows the part of XPath and XPointer that writers use: names, positions, equal attributes and `self::`. */
  private select(pointer: string, link: XmlElement): XmlElement[] {
    const path = pointer.startsWith('element(')
      ? pointer.slice(8, -1).replace(/\d+/g, '*[$&]')
      : pointer.replace(/^xpointer\((.*)\)$/s, '$1').trim();
    const refuse = (): never =>
      this.fail(link, `the link ${quoted(pointer)} is not understood. Resolve it: xmllint --xinclude IN > OUT`);
    const steps = [...path.matchAll(PATH_STEP)];
    if (steps.length === 0 || steps.map(([text]) => text).join('') !== path) refuse();
    const meets = (candidates: XmlElement[], condition: string): XmlElement[] => {
      if (/^\d+$/.test(condition)) return candidates.slice(Number(condition) - 1, Number(condition));
      const [, key, , value] = condition.match(/^@(\w+)\s*=\s*(["'])(.*)\2$/s) ?? [];
      if (key) return candidates.filter(({ attributes }) => attributes[key] === value);
      const names = condition.split(' or ').map((part) => part.trim().match(/^self::(\w+)$/)?.[1] ?? refuse());
      return candidates.filter(({ name }) => names.includes(name));
    };
    let selected: XmlElement[] = [{ ...this.root, children: [this.root] }];
    for (const [, slashes, name, conditions] of steps) {
      const parents = slashes === '/' ? selected : [...new Set(selected.flatMap(descendantsOf))];
      selected = parents.flatMap(({ children }) =>
        [...conditions.matchAll(CONDITION)].reduce(
          (candidates, [, condition]) => meets(candidates, condition.trim()),
          children.filter((child) => name === '*' || child.name === name),
        ),
      );
    }
    return selected;
  }
}

import { realpathSync } from 'node:fs';
import { basename, dirname } from 'node:path';
import type { z } from 'zod';
import { InputError, type Warn, within } from '../support/errors.js';
import { LIMITS } from '../support/limits.js';
import { suggest } from '../support/suggest.js';
import { checkLegible, readTextFile } from '../support/text.js';
import { validate } from '../support/validate.js';
import { parseXml, type XmlElement } from '../support/xml.js';
import { findPreset } from './presets.js';
import { type Scenario, scenarioSchema } from './scenario.js';
import {
  attributesOf,
  fieldsOf,
  findName,
  isRequired,
  kebabCase,
  parseBoolean,
  parseValue,
  tagName,
} from './scenario-values.js';
import { readTransformation } from './transformation-file.js';

/** A scenario read from XML. */
export interface ScenarioFile {
  path: string;
  scenario: Scenario;
  /** Every file that it depends on: itself, its presets, its transformation and its background. */
  files: string[];
}

/** An element, and the files through which it was reached, its own last. */
interface Tag {
  element: XmlElement;
  trail: readonly string[];
}

/** The tags that hold attributes alone; the others under `<Scenario>` are stages. */
const PLAIN_TAGS = ['captureTimespan', 'overrideSourceFPS'];

const fileOf = ({ trail }: Tag): string => trail[trail.length - 1];
const placeOf = (tag: Tag): string => `${fileOf(tag)}:${tag.element.line}: <${tag.element.name.slice(0, 60)}>`;
const isNamed = (element: XmlElement, name: string): boolean => findName(element.name, [name]) !== undefined;

function childrenOf(parent: Tag, keys: readonly string[]): Map<string, Tag> {
  const children = new Map<string, Tag>();
  for (const element of parent.element.children) {
    const child = { element, trail: parent.trail };
    const key = findName(element.name, keys);
    const mend = keys.length > 0 ? suggest(element.name, keys.map(tagName)) : 'Remove it.';
    if (!key) throw new InputError(`${placeOf(child)}: unknown tag inside <${parent.element.name}>. ${mend}`);
    if (children.has(key)) throw new InputError(`${placeOf(child)}: this tag is given twice. Remove one.`);
    children.set(key, child);
  }
  return children;
}

/** A preset's tags may stand bare in its file, which XML does not allow, so they are wrapped. */
function parsePreset(text: string, path: string, name: string): XmlElement {
  const first = text.replace(/<!--[\s\S]*?(-->|$)/g, (comment) => ' '.repeat(comment.length)).match(/<(\p{L}[\w.-]*)/u);
  if (first?.index === undefined || findName(first[1], [name, 'Scenario', 'Preset'])) return parseXml(text, path);
  return parseXml(`${text.slice(0, first.index)}<${name}>${text.slice(first.index)}</${name}>`, path);
}

/** The tag `name` in a preset file: its root, or inside a `<Scenario>` or `<Preset>`, or a `<Preset>` in its place. */
function presetTag(text: string, path: string, name: string): XmlElement {
  const root = parsePreset(text, path, name);
  const found = [root, ...root.children].find((element) => isNamed(element, name));
  if (found) return found;
  if (isNamed(root, 'Preset')) return root;
  throw new InputError(`${path}: this preset holds no <${name}>. Add one, or name another preset.`);
}

class ScenarioReader {
  readonly files = new Set<string>();
  /** Those whose code page had to be guessed. */
  private readonly guessedFiles = new Set<string>();

  constructor(private readonly warn?: Warn) {}

  private readText(path: string): string {
    const { text, isGuessed } = readTextFile(path);
    if (isGuessed) this.guessedFiles.add(path);
    return text;
  }

  /** Paths start from the file that holds them, or one that includes it, or the current folder. */
  private find(written: string, kind: string, tag: Tag): string {
    const folders = [...tag.trail.toReversed().map((file) => dirname(file)), '.'];
    if (this.guessedFiles.has(fileOf(tag))) checkLegible(written, () => placeOf(tag));
    const path = within(placeOf(tag), () => findPreset(written, kind, folders));
    this.files.add(path);
    return path;
  }

  /** A tag's children laid over those of its preset, and whether it is enabled. */
  private expand(tag: Tag, key: string, schema: z.ZodType): { enabled?: boolean; children: Map<string, Tag> } {
    const place = placeOf(tag);
    const attributes = attributesOf(tag.element, key === 'scenario' ? ['preset'] : ['enabled', 'preset'], place);
    const [flag, preset] = [attributes.get('enabled'), attributes.get('preset')];
    const enabled = flag === undefined ? undefined : parseBoolean(flag, `${place} enabled`);
    const children = childrenOf(tag, Object.keys(fieldsOf(schema)));
    // A stage that is switched off may name a preset that is absent.
    if (!preset || (enabled === false && tag.trail.length === 1)) return { enabled, children };

    const path = this.find(preset, kebabCase(key), tag);
    const trail = [...tag.trail, path];
    if (tag.trail.some((file) => realpathSync(file) === realpathSync(path))) {
      const circle = trail.map((file) => basename(file)).join(' → ');
      throw new InputError(
        `${place}: the preset "${preset}" includes itself (${circle}). Remove one preset attribute.`,
      );
    }
    if (trail.length > LIMITS.documentDepth) {
      throw new InputError(
        `${place}: presets are nested past the limit of ${LIMITS.documentDepth} levels. Flatten them.`,
      );
    }
    const base = this.expand({ element: presetTag(this.readText(path), path, tagName(key)), trail }, key, schema);
    return { enabled: enabled ?? base.enabled, children: new Map([...base.children, ...children]) };
  }

  private readAttributes(tag: Tag, schema: z.ZodType): Record<string, unknown> {
    const place = placeOf(tag);
    const fields = Object.entries(fieldsOf(schema));
    childrenOf(tag, []);
    const attributes = attributesOf(
      tag.element,
      fields.map(([key]) => kebabCase(key)),
      place,
    );
    const values: Record<string, unknown> = {};
    for (const [key, field] of fields) {
      const name = kebabCase(key);
      const text = attributes.get(name);
      if (text !== undefined) values[key] = parseValue(text, field, `${place} ${name}`, this.warn);
      else if (isRequired(field)) throw new InputError(`${place}: the attribute ${name} is missing. Add it.`);
    }
    if (typeof values.path === 'string') values.path = this.find(values.path, 'transformation', tag);
    validate(schema, values, () => place);
    return values;
  }

  private readStage(tag: Tag, key: string, schema: z.ZodType): Record<string, unknown> | undefined {
    const { enabled, children } = this.expand(tag, key, schema);
    if (enabled === undefined) this.warn?.(`${placeOf(tag)} is not applied. To apply it, add enabled="true".`);
    if (!enabled) return undefined;
    const values: Record<string, unknown> = {};
    for (const [childKey, field] of Object.entries(fieldsOf(schema))) {
      const child = children.get(childKey);
      if (child) values[childKey] = this.readAttributes(child, field);
      else if (isRequired(field)) throw new InputError(`${placeOf(tag)}: <${tagName(childKey)}> is missing. Add it.`);
    }
    validate(schema, values, () => placeOf(tag));
    return values;
  }

  read(path: string): Scenario {
    this.files.add(path);
    const root = { element: parseXml(this.readText(path), path), trail: [path] };
    if (!isNamed(root.element, 'Scenario')) {
      throw new InputError(`${placeOf(root)}: the root tag must be <Scenario>. Put this tag inside one.`);
    }
    const scenario: Record<string, unknown> = {};
    for (const [key, tag] of this.expand(root, 'scenario', scenarioSchema).children) {
      const schema = fieldsOf(scenarioSchema)[key];
      const values = PLAIN_TAGS.includes(key) ? this.readAttributes(tag, schema) : this.readStage(tag, key, schema);
      if (values) scenario[key] = values;
    }
    return scenario;
  }
}

/**
 * Reads and checks a CamMark scenario, with everything that it includes.
 * @param reference A path from `folder`, or the name of a shipped scenario such as `cinema`.
 */
export async function loadScenario(
  reference: string,
  { folder = '.', onWarning }: { folder?: string; onWarning?: Warn } = {},
): Promise<ScenarioFile> {
  const path = findPreset(reference, 'scenario', [folder]);
  const reader = new ScenarioReader(onWarning);
  const scenario = reader.read(path);
  const named = scenario.spatialDistortion?.transformationFile;
  const background = named && (await readTransformation(named.path, named.backgroundInsertion)).backgroundPath;
  return { path, scenario, files: [...reader.files, ...(background ? [background] : [])] };
}

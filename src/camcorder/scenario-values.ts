// Between the XML's spelling and the scenario's schema.
import { z } from 'zod';
import { InputError, type Warn } from '../support/errors.js';
import { quoted, suggest } from '../support/suggest.js';
import { validate } from '../support/validate.js';
import type { XmlElement } from '../support/xml.js';

export const kebabCase = (key: string): string => key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`);

export const tagName = (key: string): string => key.replace(/^(lcd|aa|.)/, (start) => start.toUpperCase());

/** Names match whatever their letter case. */
export const findName = (written: string, names: readonly string[]): string | undefined =>
  names.find((name) => name.toLowerCase() === written.toLowerCase());

/** A schema without its default, or its being optional. */
function unwrap(schema: z.ZodType): z.ZodType {
  const isWrapped =
    schema instanceof z.ZodOptional || schema instanceof z.ZodDefault || schema instanceof z.ZodPrefault;
  return isWrapped ? unwrap(schema.unwrap() as z.ZodType) : schema;
}

export const fieldsOf = (schema: z.ZodType): Record<string, z.ZodType> => (unwrap(schema) as z.ZodObject).shape;

export const isRequired = (schema: z.ZodType): boolean => unwrap(schema) === schema;

/** An element's attributes by their proper names. `place` names the element. */
export function attributesOf(element: XmlElement, known: readonly string[], place: string): Map<string, string> {
  if (element.text.trim() !== '') {
    const text = JSON.stringify(element.text.trim().slice(0, 40));
    throw new InputError(`${place}: the text ${text} has no meaning here. Give values as attributes, or remove it.`);
  }
  const attributes = new Map<string, string>();
  for (const [written, value = ''] of Object.entries(element.attributes)) {
    if (/^(xmlns($|:)|xsi:)/.test(written)) continue;
    const name = findName(written, known);
    if (!name)
      throw new InputError(
        `${place}: unknown attribute ${quoted(written)}. ${known.length ? suggest(written, known) : 'Remove it.'}`,
      );
    if (attributes.has(name)) throw new InputError(`${place}: ${name} is given twice. Remove one.`);
    attributes.set(name, value.trim());
  }
  return attributes;
}

export function parseBoolean(text: string, place: string): boolean {
  if (/^(true|1|yes|on)$/i.test(text)) return true;
  if (/^(false|0|no|off)$/i.test(text)) return false;
  throw new InputError(`${place}: must be true or false, but is "${text.slice(0, 60)}".`);
}

const NUMBER = /^[-+]?(\d+([.,]\d*)?|[.,]\d+)(e[-+]?\d+)?$/i;

function parseNumber(text: string, place: string, isWhole: boolean, warn?: Warn): number {
  const plain = text.replace('\u2212', '-');
  if (!NUMBER.test(plain)) {
    throw new InputError(
      `${place}: must be a number, with no unit or thousands separator, but is "${text.slice(0, 60)}".`,
    );
  }
  const value = Number(plain.replace(',', '.'));
  if (isWhole && /^[1-9]\d{0,2}[.,]\d{3}$/.test(plain)) {
    throw new InputError(`${place}: must be a whole number, with no thousands separator, but is "${text}".`);
  }
  if (/^[1-9]\d{0,2},\d{3}$/.test(plain)) warn?.(`${place}: "${text}" is read as ${value}, with a decimal comma.`);
  return value;
}

/** An attribute's text as the value that its schema asks for, checked. */
export function parseValue(text: string, field: z.ZodType, place: string, warn?: Warn): unknown {
  let schema = unwrap(field);
  if (schema instanceof z.ZodUnion) schema = schema.options[/^\p{L}/u.test(text) ? 1 : 0] as z.ZodType;
  let value: unknown = text;
  if (schema instanceof z.ZodBoolean) value = parseBoolean(text, place);
  else if (schema instanceof z.ZodEnum) value = findName(text, schema.options as string[]) ?? text;
  else if (schema instanceof z.ZodNumber) value = parseNumber(text, place, schema.format === 'safeint', warn);
  return validate(schema, value, () => place);
}

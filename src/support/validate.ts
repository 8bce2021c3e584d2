import type { z } from 'zod';
import { InputError } from './errors.js';
import { LIMITS } from './limits.js';
import { abridged, quoted, suggest } from './suggest.js';

export type KeyPath = readonly PropertyKey[];

/** `cameras[0].intrinsics.fx` */
export function formatKeyPath(path: KeyPath): string {
  return path
    .map((key, i) => (typeof key === 'number' ? `[${key}]` : `${i ? '.' : ''}${String(key).slice(0, 200)}`))
    .join('');
}

const KINDS: Record<string, string> = {
  int: 'a whole number',
  number: 'a finite number',
  string: 'text',
  boolean: 'true or false',
  array: 'a list',
  tuple: 'a list',
  object: 'a set of keys and values',
};

function describeValue(value: unknown): string {
  if (Array.isArray(value)) return `a list of ${value.length}`;
  if (value === null) return 'empty';
  if (typeof value === 'object') return 'a set of keys';
  return typeof value === 'string' ? quoted(value) : String(value);
}

function typeMend(expected: string, value: unknown): string {
  if (expected === 'string' && (typeof value === 'number' || typeof value === 'boolean')) return ' Put it in quotes.';
  if (typeof value !== 'string' || (expected !== 'number' && expected !== 'int')) return '';
  if (/^\s*[-+]?\d+,\d+/.test(value)) return ' Write numbers with a decimal point, not a comma.';
  return Number.isFinite(Number(value)) ? ' Remove the quotes.' : '';
}

function wordIssue(issue: z.core.$ZodRawIssue): string | undefined {
  const given = describeValue(issue.input);
  switch (issue.code) {
    case 'invalid_type': {
      const kind = KINDS[issue.expected] ?? issue.expected;
      if (issue.input === undefined) return `is missing. Add it, as ${kind}.`;
      return `must be ${kind}, but is ${given}.${typeMend(issue.expected, issue.input)}`;
    }
    case 'invalid_value':
      return `is ${issue.input === undefined ? 'missing' : given}. ${suggest(String(issue.input), issue.values.map(String))}`;
    case 'too_small':
    case 'too_big': {
      const small = issue.code === 'too_small';
      const bound = small ? issue.minimum : issue.maximum;
      const relation = issue.inclusive === false ? (small ? 'more than' : 'less than') : small ? 'at least' : 'at most';
      if (issue.origin === 'array') return `must have ${relation} ${bound} entries, but is ${given}.`;
      return issue.origin === 'string' ? 'must not be empty.' : `must be ${relation} ${bound}, but is ${given}.`;
    }
    case 'unrecognized_keys': {
      const known = Object.keys((issue.inst as z.ZodObject).shape);
      const comma = /^\d+$/.test(issue.keys[0]) ? 'If that is a decimal comma, write a point. ' : '';
      return `unknown key ${quoted(issue.keys[0])}. ${comma}${suggest(issue.keys[0], known)}`;
    }
    case 'invalid_union': {
      if (!('discriminator' in issue) || !Array.isArray(issue.options)) return undefined;
      const value = (issue.input as Record<string, unknown>)[issue.discriminator as string];
      return `is ${value === undefined ? 'missing' : describeValue(value)}. ${suggest(String(value), issue.options.filter(Boolean).map(String))}`;
    }
    default:
      return undefined;
  }
}

interface Problem {
  path: KeyPath;
  message: string;
  unknownKey?: string;
}

/** Of a union's forms, reports the one that the user came closest to. */
function problemsOf(issues: readonly z.core.$ZodIssue[], base: KeyPath): Problem[] {
  return issues.flatMap((issue): Problem[] => {
    const path = [...base, ...issue.path];
    if (issue.code === 'unrecognized_keys') return [{ path, message: issue.message, unknownKey: issue.keys[0] }];
    if (issue.code !== 'invalid_union' || issue.errors.length === 0) return [{ path, message: issue.message }];
    const distance = (form: z.core.$ZodIssue[]): number =>
      form.reduce((sum, inner) => {
        if (inner.code === 'unrecognized_keys') return sum + inner.keys.length;
        if (inner.code !== 'invalid_type' || inner.path.some((key) => typeof key !== 'number')) return sum + 1;
        // A value, or a list's entry, of another kind altogether.
        return sum + (inner.path.length === 0 ? 1e15 : 1e6);
      }, 0);
    return problemsOf(
      issue.errors.reduce((best, form) => (distance(form) < distance(best) ? form : best)),
      path,
    );
  });
}

const MOST_VALUES_LISTED = 10_000;

/** Counts down from `budget`, and stops below zero. */
function valuesLeftAfter(value: unknown, budget: number, depth = 0): number {
  let left = budget - 1;
  if (typeof value !== 'object' || value === null || ArrayBuffer.isView(value) || depth > LIMITS.documentDepth)
    return left;
  for (const item of Array.isArray(value) ? value : Object.values(value)) {
    if (left < 0) break;
    left = valuesLeftAfter(item, left, depth + 1);
  }
  return left;
}

/**
 * Checks data against a schema, and words what is wrong for the person who wrote it.
 * `placeOf` gives the file and line of a key.
 */
export function validate<Schema extends z.ZodType>(
  schema: Schema,
  data: unknown,
  placeOf: (path: KeyPath) => string,
): z.output<Schema> {
  // Listing every fault of a huge file would fill the memory, so there the first is enough.
  const options = { error: wordIssue, abortEarly: valuesLeftAfter(data, MOST_VALUES_LISTED) < 0 };
  const result = schema.safeParse(data, options);
  if (result.success) return result.data;
  // A misspelt key is the cause of the missing one beside it, so it comes first.
  const problems = problemsOf(result.error.issues, []).sort((a, b) => Number(!a.unknownKey) - Number(!b.unknownKey));
  const lines = problems.slice(0, 4).map(({ path, message, unknownKey }) => {
    const place = placeOf(unknownKey === undefined ? path : [...path, unknownKey]);
    return [place, formatKeyPath(path), abridged(message)].filter(Boolean).join(': ');
  });
  if (problems.length > lines.length) lines.push(`… and ${problems.length - lines.length} more.`);
  throw new InputError(lines.join('\n'));
}

import { readdirSync, readFileSync } from 'node:fs';
import { packagePath } from '../../src/support/package-files.js';

export const PAGES = [
  'README.md',
  ...readdirSync(packagePath('docs'), { recursive: true })
    .filter((file) => file.endsWith('.md'))
    .map((file) => `docs/${file.replaceAll('\\', '/')}`),
];

export const readPage = (page) => readFileSync(packagePath(page), 'utf8');

const FENCED = /^( *)(`{3,}|~{3,})(\w*).*\n([\s\S]*?)^\1\2$/gm;

/** A page's code blocks. One has a `file` if the sentence before it ends in: save this as `NAME`: */
export function blocksOf(text) {
  return [...text.matchAll(FENCED)].map(({ 1: indent, 3: language, 4: code, index }) => ({
    language,
    code: code.replace(new RegExp(`^${indent}`, 'gm'), ''),
    line: text.slice(0, index).split('\n').length,
    file: text.slice(0, index).match(/save\s+this\s+as\s+`([^`]+)`:\s*$/i)?.[1],
  }));
}

export const proseOf = (text) => text.replace(FENCED, '');

/** What stands between backticks outside the blocks. */
export const inlineCodeOf = (text) =>
  [...proseOf(text).matchAll(/`([^`]+)`/g)].map(([, code]) => code.replace(/\s+/g, ' '));

/** The commands of a shell block, one for each line, without their comments. */
export const commandsOf = (code) =>
  code
    .replace(/\s*\\\n\s*/g, ' ')
    .split('\n')
    .map((line) => line.replace(/(^|\s)#.*/, '').trim())
    .filter(Boolean);

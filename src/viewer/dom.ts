export const byId = <T extends HTMLElement = HTMLElement>(id: string): T => document.getElementById(id) as T;

/** Strings become text nodes, so a name from a file can never be markup. */
export function element<Tag extends keyof HTMLElementTagNameMap>(
  tag: Tag,
  className: string,
  ...children: (Node | string)[]
): HTMLElementTagNameMap[Tag] {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

export function swatch(color: string): HTMLElement {
  const made = element('span', 'swatch');
  made.style.background = color;
  return made;
}

const CAMERA_COLORS = ['#2f81f7', '#e8730c', '#1fa97a', '#c653d6', '#e0446b', '#a38f00', '#149eb5', '#8a6cf0'];

export const cameraColor = (camera: number): string => CAMERA_COLORS[camera % CAMERA_COLORS.length];

/** The probe, its ray and its matches. */
export const PROBE_COLOR = '#ff3d9a';

export function formatNumber(value: number | null, digits = 6): string {
  if (value === null) return 'NaN';
  if (Number.isInteger(value)) return String(value);
  const rounded = Number(value.toPrecision(digits));
  return Math.abs(rounded) < 1e-4 ? rounded.toExponential() : String(rounded);
}

export const counted = (count: number, noun: string): string =>
  `${count.toLocaleString('en-US')} ${noun}${count === 1 ? '' : 's'}`;

import { byId } from './dom.js';
import { Viewer } from './viewer.js';

const { dataset } = document.documentElement;
const prefersDark = matchMedia('(prefers-color-scheme: dark)');

function followTheme(): void {
  dataset.theme = localStorage.getItem('theme') ?? (prefersDark.matches ? 'dark' : 'light');
}

function toggleTheme(): void {
  localStorage.setItem('theme', dataset.theme === 'dark' ? 'light' : 'dark');
  followTheme();
}

function showStatus(isConnected: boolean): void {
  byId('status').textContent = isConnected ? 'Connected' : 'The server has stopped';
  byId('status').classList.toggle('is-connected', isConnected);
}

followTheme();
prefersDark.onchange = followTheme;

const viewer = new Viewer();
const { transport } = viewer;
const help = byId<HTMLDialogElement>('help');
const ARROWS: Record<string, [number, number]> = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, -1],
  ArrowDown: [0, 1],
};
const KEYS: Record<string, () => void> = {
  ' ': () => transport.toggle(),
  arrowleft: () => transport.goTo(transport.frame - 1),
  arrowright: () => transport.goTo(transport.frame + 1),
  home: () => transport.goTo(0),
  end: () => transport.goTo(Infinity),
  '[': () => viewer.stepPass(-1),
  ']': () => viewer.stepPass(1),
  c: () => viewer.stepComponent(),
  escape: () => viewer.setProbe(undefined),
  f: () => viewer.fit(),
  t: toggleTheme,
  '?': () => help.showModal(),
};

function actionOf({ key, shiftKey }: KeyboardEvent): (() => void) | undefined {
  if (shiftKey && key in ARROWS) return () => viewer.moveProbe(...ARROWS[key]);
  return /^[1-9]$/.test(key) ? () => viewer.select(Number(key) - 1) : KEYS[key.toLowerCase()];
}

document.addEventListener('keydown', (event) => {
  const target = event.target as Element;
  const isTyping = target.closest('#properties') || (event.key === ' ' && target.matches('[type=checkbox]'));
  // Many keyboards type brackets with AltGr, which Windows reports as Ctrl and Alt.
  const isShortcut = event.metaKey || (!'[]'.includes(event.key) && (event.ctrlKey || event.altKey));
  const action = isTyping || isShortcut || help.open ? undefined : actionOf(event);
  if (!action) return;
  event.preventDefault();
  action();
});
byId('theme').onclick = toggleTheme;
byId('fit').onclick = KEYS.f;
byId('help-button').onclick = KEYS['?'];

const events = new EventSource('events');
events.onmessage = ({ data }) => {
  showStatus(true);
  viewer.follow(JSON.parse(data));
};
events.onerror = () => {
  // Another server would have another token, so there is nothing to reconnect to.
  events.close();
  transport.pause();
  showStatus(false);
};

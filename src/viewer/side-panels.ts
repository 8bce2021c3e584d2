import { Color } from 'three';
import type { ViewCamera, ViewScene } from '../live/http/view-types.js';
import { cameraPath, request } from './api.js';
import { byId, cameraColor, counted, element, swatch } from './dom.js';

const FORMATS = ['mono8', 'mono10', 'mono12', 'mono16', 'rgb8', 'rgb10', 'rgb12', 'rgb16'];
const MOST_LISTED_OBJECTS = 500;
const FIELDS = {
  format: 'format',
  width: 'size',
  height: 'size',
  fps: 'fps',
  exposure: 'exposure',
  gain: 'gain',
} as const;

const field = (id: string): HTMLInputElement => byId<HTMLInputElement>(id);

export function showSummary({ title, maker, frames, cameras, objects, warnings }: ViewScene): void {
  document.title = `${title} · truthcam`;
  byId('title').textContent = title;
  byId('facts').textContent = [counted(cameras.length, 'camera'), counted(frames, 'frame'), maker].join(' · ');
  const rows = objects.slice(0, MOST_LISTED_OBJECTS).map(({ name, triangles, color = [0.5, 0.5, 0.5] }) => {
    const count = element('span', 'soft', triangles.toLocaleString('en-US'));
    return element('li', '', swatch(new Color(...color).getStyle()), element('span', 'name', name), count);
  });
  if (objects.length > rows.length) rows.push(element('li', 'soft', `and ${objects.length - rows.length} more`));
  byId('objects').replaceChildren(...rows);
  byId('warnings').replaceChildren(...warnings.map((warning) => element('li', '', warning)));
  byId('warnings-card').hidden = warnings.length === 0;
}

/** What the comparison of Blender's frames with truth found: in a whole folder, or in the live pictures on the screen. */
export function showCheck({ check }: ViewScene, onScreen: number, showMask: () => void): void {
  const [count, place] =
    check?.untrusted === undefined ? [onScreen, 'these pictures'] : [check.untrusted, 'all frames'];
  Object.assign(byId('check'), {
    hidden: !check,
    className: count > 0 ? 'is-bad' : 'is-good',
    textContent: count > 0 ? `${counted(count, 'untrusted pixel')} in ${place}` : `Checked: ${place} agree with truth`,
    onclick: showMask,
  });
}

/** Points the stream's and the frame's links at a camera's clean or camcorded pictures. */
export function showLinks({ name, hasCamcorder }: ViewCamera, frame: number, wantsCamcorded: boolean): void {
  const isCamcorded = wantsCamcorded && hasCamcorder;
  Object.assign(byId('snapshot'), {
    href: `${cameraPath(name)}/${isCamcorded ? 'camcorded' : 'snapshot'}.png?frame=${frame}`,
    download: `${name}${isCamcorded ? '-camcorded' : ''}-${frame}.png`,
  });
  const copy = byId('copy-stream');
  copy.textContent = isCamcorded ? 'Copy camcorded URL' : 'Copy stream URL';
  copy.onclick = async () => {
    const url = `${location.origin}/${cameraPath(name)}/${isCamcorded ? 'camcorded' : 'stream'}.mjpg${location.search}`;
    try {
      await navigator.clipboard.writeText(url);
      copy.textContent = 'Copied';
    } catch {
      prompt('The stream is at', url);
    }
  };
}

/** A row of buttons, of which one is pressed. They are kept while their labels stay, so that focus stays too. */
export function showChoices(id: string, labels: string[], chosen: number, choose: (index: number) => void): void {
  const row = byId(id);
  if (String([...row.children].map((button) => button.textContent)) !== String(labels))
    row.replaceChildren(...labels.map((label) => element('button', '', label)));
  for (const [i, button] of [...row.querySelectorAll('button')].entries()) {
    button.setAttribute('aria-pressed', String(i === chosen));
    button.onclick = () => choose(i);
  }
}

export function listCameras(
  cameras: ViewCamera[],
  isShown: (camera: number) => boolean,
  events: { select(camera: number): void; setShown(camera: number, isShown: boolean): void },
): void {
  const rows = cameras.map(({ name, description, properties }, i) => {
    const box = Object.assign(element('input', ''), { type: 'checkbox', checked: isShown(i), title: `Show ${name}` });
    box.onchange = () => events.setShown(i, box.checked);
    const size = element('span', 'soft', properties.size.join(' × '));
    const button = element('button', '', swatch(cameraColor(i)), element('span', 'name', name), size);
    Object.assign(button, { title: description, onclick: () => events.select(i) });
    return element('li', '', box, button);
  });
  byId('cameras').replaceChildren(...rows);
}

/** Fills the form with a camera's properties, and sends each change to the server. */
export function showProperties(camera: ViewCamera): void {
  const { name, properties, settable } = camera;
  const formats = new Set([...FORMATS, properties.format]);
  byId('format').replaceChildren(...[...formats].map((format) => element('option', '', format)));
  const values = { ...properties, width: properties.size[0], height: properties.size[1] };
  const refusal = byId('refusal');
  refusal.hidden = true;
  byId('properties').onsubmit = (event) => event.preventDefault();
  for (const [id, property] of Object.entries(FIELDS)) {
    const input = field(id);
    input.value = String(values[id as keyof typeof FIELDS]);
    input.disabled = !settable.includes(property);
    input.onchange = async () => {
      if (!input.reportValidity()) return;
      const size = [field('width').valueAsNumber, field('height').valueAsNumber];
      const value = property === 'size' ? size : property === 'format' ? input.value : input.valueAsNumber;
      try {
        await request(cameraPath(name), { method: 'PATCH', body: JSON.stringify({ [property]: value }) });
      } catch (error) {
        showProperties(camera);
        Object.assign(refusal, { hidden: false, textContent: (error as Error).message }).scrollIntoView({
          block: 'nearest',
        });
      }
    };
  }
}

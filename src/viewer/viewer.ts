import type { Frustum, PixelReport, ViewScene, ViewState } from '../live/http/view-types.js';
import { oneAtATime, SceneApi } from './api.js';
import { byId } from './dom.js';
import { showPixel } from './pixel-panel.js';
import { listCameras, showCheck, showChoices, showLinks, showProperties, showSummary } from './side-panels.js';
import { StageView } from './stage-view.js';
import { Tile } from './tile.js';
import { Transport } from './transport.js';

const IMAGE = 'image';
const CAMCORDED = 'camcorded';
/** Further cameras are shown once they are ticked, since each costs a render. */
const SHOWN_AT_FIRST = 6;

type Pixel = Pick<PixelReport, 'camera' | 'x' | 'y'>;

/** What the page shows, and all that a user can do to it. */
export class Viewer {
  private readonly refresh = oneAtATime(
    () => this.loadFrame(),
    (error) => this.fail(error),
  );
  private readonly refreshPixel = oneAtATime(
    () => this.loadPixel(),
    (error) => this.fail(error),
  );
  readonly transport = new Transport(this.refresh);
  private readonly stage = StageView.create();
  private api = new SceneApi(-1);
  private scene: ViewScene | undefined;
  private fileError: string | undefined;
  /** What is on the screen. The probe reads this frame, not the one that is on its way. */
  private onScreen: { api: SceneApi; scene: ViewScene; frame: number } | undefined;
  private tiles: Tile[] = [];
  private readonly shown = new Map<string, boolean>();
  private selected = 0;
  private pass = IMAGE;
  private component = 0;
  private probe: Pixel | undefined;
  private isPinned = false;

  follow({ revision, scene, error }: ViewState): void {
    this.fileError = error;
    this.showProblem();
    byId('empty').hidden = scene !== undefined;
    byId('workspace').hidden = scene === undefined;
    if (scene) showSummary(scene);
    if (!scene || revision === this.api.revision) return;
    const namesOf = (of?: ViewScene): string => JSON.stringify(of?.cameras.map(({ name }) => name));
    const hasOtherCameras = namesOf(scene) !== namesOf(this.scene);
    [this.api, this.scene] = [new SceneApi(revision), scene];
    if (hasOtherCameras) this.makeTiles(scene);
    listCameras(scene.cameras, (camera) => this.isShown(camera), {
      select: (camera) => this.select(camera),
      setShown: (camera, isShown) => {
        this.shown.set(scene.cameras[camera].name, isShown);
        void this.refresh();
      },
    });
    this.transport.setLength(scene.frames, scene.fps);
    this.choosePass(Math.max(this.passNames.indexOf(this.pass), 0), this.component);
    this.select(Math.min(this.selected, scene.cameras.length - 1));
  }

  select(camera: number): void {
    if (!this.scene?.cameras[camera]) return;
    this.selected = camera;
    for (const [i, item] of [...byId('cameras').children].entries()) {
      for (const each of [item, this.tiles[i].root]) each.classList.toggle('is-selected', i === camera);
    }
    showProperties(this.scene.cameras[camera]);
    void this.refresh();
  }

  stepPass(step: number): void {
    const names = this.passNames;
    this.choosePass((names.indexOf(this.pass) + step + names.length) % names.length, 0);
  }

  stepComponent(): void {
    this.choosePass(this.passNames.indexOf(this.pass), this.component + 1);
  }

  /** It starts in the middle of the selected camera's picture. */
  moveProbe(shiftX: number, shiftY: number): void {
    const camera = this.probe?.camera ?? this.selected;
    const [width, height] = this.scene?.cameras[camera].properties.size ?? [1, 1];
    const { x, y } = this.probe ?? { x: width >> 1, y: height >> 1 };
    const within = (value: number, count: number): number => Math.min(Math.max(value, 0), count - 1);
    this.setProbe({ camera, x: within(x + shiftX, width), y: within(y + shiftY, height) }, true);
  }

  setProbe(pixel: Pixel | undefined, isPinned = false): void {
    [this.probe, this.isPinned] = [pixel, isPinned];
    void this.refreshPixel();
  }

  fit(): void {
    this.stage?.fit();
    for (const tile of this.tiles) tile.fit();
  }

  private get passNames(): string[] {
    return [IMAGE, ...(this.scene?.passes.map(({ name }) => name) ?? [])];
  }

  private isShown(camera: number): boolean {
    return this.shown.get(this.scene?.cameras[camera].name ?? '') ?? camera < SHOWN_AT_FIRST;
  }

  private choosePass(index: number, component: number): void {
    const components = this.scene?.passes[index - 1]?.components ?? [];
    [this.pass, this.component] = [this.passNames[index], component % (components.length || 1)];
    showChoices('passes', this.passNames, index, (chosen) => this.choosePass(chosen, 0));
    showChoices('components', components, this.component, (chosen) => this.choosePass(index, chosen));
    void this.refresh();
  }

  private makeTiles({ cameras }: ViewScene): void {
    for (const tile of this.tiles) tile.dispose();
    this.tiles = cameras.map(
      (each, camera) =>
        new Tile(camera, each, {
          hover: (x, y) => this.isPinned || this.setProbe({ camera, x, y }),
          click: (x, y) => {
            this.setProbe({ camera, x, y }, !this.isPinned);
            this.select(camera);
          },
        }),
    );
    byId('tiles').replaceChildren(...this.tiles.map(({ root }) => root));
    this.probe = undefined;
    this.isPinned = false;
  }

  /** Everything of a frame is fetched first and then shown at once, so that the pictures are always of one moment. */
  private async loadFrame(): Promise<void> {
    const { api, scene, stage, pass, component } = this;
    if (!scene) return;
    const { frame } = this.transport;
    const isNewScene = this.onScreen?.api !== api;
    for (const [camera, { root }] of this.tiles.entries()) root.hidden = !this.isShown(camera);
    const [pictures, geometry, frustums, triangles] = await Promise.all([
      Promise.all(
        scene.cameras.map((_, camera) =>
          this.isShown(camera) ? api.picture({ camera, frame, pass, component }) : undefined,
        ),
      ),
      stage && api.bytes(scene.hasMeshes ? 'vertices' : 'points', { frame }),
      api.json<Frustum[]>('frustums', { frame }),
      stage && isNewScene && scene.hasMeshes ? api.bytes('triangles') : undefined,
    ]);
    if (api !== this.api) return;
    this.onScreen = { api, scene, frame };
    for (const [camera, picture] of pictures.entries())
      if (picture) this.tiles[camera].show(scene.cameras[camera], picture);
    if (isNewScene) stage?.setScene(scene, triangles);
    if (geometry)
      stage?.setFrame(
        geometry,
        frustums,
        pictures.map((picture) => picture?.bitmap),
        this.selected,
      );
    this.transport.showClock(frame);
    const untrusted = pictures.reduce((sum, picture) => sum + (picture?.legend.untrusted ?? 0), 0);
    showCheck(scene, untrusted, () => this.choosePass(this.passNames.indexOf('trusted'), 0));
    showLinks(scene.cameras[this.selected], frame, pass === CAMCORDED);
    Object.assign(byId('workspace').dataset, { frame, pass, revision: api.revision });
    this.showProblem();
    void this.refreshPixel();
  }

  private async loadPixel(): Promise<void> {
    const { onScreen, probe, pass } = this;
    if (onScreen?.api !== this.api) return;
    const { api, scene, frame } = onScreen;
    const [width, height] = scene.cameras[probe?.camera ?? 0].properties.size;
    const isInside = pass !== CAMCORDED && probe && probe.x < width && probe.y < height;
    const report = isInside ? await api.json<PixelReport>('pixel', { ...probe, frame, pass }) : undefined;
    if (api !== this.api) return;
    showPixel(scene, report, pass, this.isPinned);
    for (const tile of this.tiles) tile.mark(report);
    this.stage?.mark(report);
  }

  private fail(error: unknown): void {
    this.transport.pause();
    this.showProblem((error as Error).message);
  }

  private showProblem(frameError?: string): void {
    const text = frameError ?? this.fileError;
    byId('problem').hidden = text === undefined;
    byId('problem-title').textContent = frameError
      ? 'This frame could not be shown.'
      : 'The file did not load. This is the last good scene.';
    byId('problem-text').textContent = text ?? '';
  }
}

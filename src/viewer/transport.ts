import { byId } from './dom.js';

/** The playhead, with its button and slider. It keeps to the clock, and passes over frames that take too long. */
export class Transport {
  /** The frame that is wanted. */
  frame = 0;
  private frames = 1;
  private fps = 25;
  /** The present run of playing, if there is one. */
  private run: object | undefined;
  private readonly slider = byId<HTMLInputElement>('time');
  private readonly button = byId<HTMLButtonElement>('play');

  /** `show` resolves once `frame` is on the screen. */
  constructor(private readonly show: () => Promise<void>) {
    this.slider.oninput = () => this.goTo(this.slider.valueAsNumber);
    this.button.onclick = () => this.toggle();
  }

  /** The time stays, as far as it can. */
  setLength(frames: number, fps: number): void {
    this.frame = Math.min(Math.round((this.frame * fps) / this.fps), frames - 1);
    [this.frames, this.fps] = [frames, fps];
    this.slider.max = String(frames - 1);
    this.slider.disabled = this.button.disabled = frames === 1;
    if (frames === 1) this.pause();
  }

  /** Says which frame is on the screen. */
  showClock(frame: number): void {
    if (frame === this.frame) this.slider.value = String(frame);
    const range = this.frames > 1 ? ` (0 to ${this.frames - 1})` : '';
    byId('clock').textContent = `frame ${frame}${range} · ${(frame / this.fps).toFixed(3)} s`;
  }

  goTo(frame: number): void {
    this.pause();
    this.frame = Math.min(Math.max(frame, 0), this.frames - 1);
    void this.show();
  }

  toggle(): void {
    if (this.run) this.pause();
    else if (this.frames > 1) void this.play();
  }

  pause(): void {
    this.run = undefined;
    this.button.setAttribute('aria-label', 'Play');
  }

  private async play(): Promise<void> {
    const run = {};
    this.run = run;
    this.button.setAttribute('aria-label', 'Pause');
    for (let due = performance.now(); ; ) {
      const period = 1000 / this.fps;
      await new Promise((resolve) => setTimeout(resolve, due + period - performance.now()));
      await new Promise(requestAnimationFrame);
      if (this.run !== run) return;
      const late = Math.max(Math.floor((performance.now() - due) / period), 1);
      // A short, slow scene is shown in order rather than in leaps of a whole lap.
      const step = Math.min(late, Math.ceil(this.frames / 8));
      due += late * period;
      this.frame = (this.frame + step) % this.frames;
      await this.show();
    }
  }
}

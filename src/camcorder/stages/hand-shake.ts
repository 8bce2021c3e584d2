import { Random } from '../../math/random.js';
import type { Mat3 } from '../../math/rotation.js';
import type { Size } from '../engine/pass.js';
import { halfDiagonal } from '../geometry.js';
import type { StageSettings } from '../scenario.js';

const WAVES = 12;
const OCTAVES = 4;

/** A smooth signal of RMS 1: waves about `frequency`, the slow ones stronger, as in a hand's sway and tremor. */
function createWobble(random: Random, frequency: number): (time: number) => number {
  const waves = Array.from({ length: WAVES }, (_, i) => {
    const ratio = 2 ** (OCTAVES * ((i + random.uniform()) / WAVES - 0.5));
    return { speed: 2 * Math.PI * frequency * ratio, phase: random.between(0, 2 * Math.PI), amplitude: 1 / ratio };
  });
  const rms = Math.sqrt(waves.reduce((sum, { amplitude }) => sum + amplitude ** 2 / 2, 0));
  return (time) =>
    waves.reduce((sum, { speed, phase, amplitude }) => sum + amplitude * Math.sin(speed * time + phase), 0) / rms;
}

/** For each time, what takes the shaken camera's ideal points to the steady one's, in the lens's units. */
export function createHandShake(
  { motion }: StageSettings<'handShake'>,
  camera: Size,
  seed: number | string,
): (time: number) => Mat3 {
  const [across, down, turn] = ['x', 'y', 'roll'].map((axis) =>
    createWobble(new Random(seed, 'hand shake', motion.seed, axis), motion.frequency),
  );
  const shift = ((motion.shift / 100) * camera.width) / halfDiagonal(camera);
  return (time) => {
    const angle = (turn(time) * motion.roll * Math.PI) / 180;
    const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
    return Float64Array.of(cos, -sin, shift * across(time), sin, cos, shift * down(time), 0, 0, 1);
  };
}

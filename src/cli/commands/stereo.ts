import type { Command } from 'commander';
import { addCalibrateCommand } from './calibrate.js';
import { addRectifyCommand } from './rectify.js';

export function addStereoCommands(program: Command): void {
  addCalibrateCommand(program);
  addRectifyCommand(program);
}

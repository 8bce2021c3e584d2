import type { Command } from 'commander';
import { addTableCommand, type CalibrationFlags } from '../calibration-flags.js';

export function addUnprojectCommand(program: Command): void {
  addTableCommand(program, 'unproject', 'pixels', 'the camera (default: the first)')
    .description('print the unit world direction x,y,z of each pixel x,y')
    .action(async (files: string[], flags: CalibrationFlags) => {
      const { runTableJob } = await import('../calibration-input.js');
      await runTableJob(files, flags, {
        cameraCount: 1,
        columns: ['x', 'y'],
        outputWidth: 3,
        whyMissed: "the pixel is outside the lens's valid field",
        run: ([camera], pixels) => camera.unproject(pixels),
      });
    });
}

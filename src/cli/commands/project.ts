import type { Command } from 'commander';
import { addTableCommand, type CalibrationFlags } from '../calibration-flags.js';

export function addProjectCommand(program: Command): void {
  addTableCommand(program, 'project', 'points', 'the camera (default: the first)')
    .description('print the pixel x,y of each world point x,y,z')
    .action(async (files: string[], flags: CalibrationFlags) => {
      const { runTableJob } = await import('../calibration-input.js');
      await runTableJob(files, flags, {
        cameraCount: 1,
        columns: ['x', 'y', 'z'],
        outputWidth: 2,
        whyMissed: "the point is behind the camera, or outside the lens's valid field",
        run: ([camera], points) => camera.project(points),
      });
    });
}

import type { Command } from 'commander';
import { within } from '../../support/errors.js';
import { addTableCommand, type CalibrationFlags } from '../calibration-flags.js';

export function addTriangulateCommand(program: Command): void {
  addTableCommand(program, 'triangulate', 'matches', 'given twice: the two cameras (default: the first two)')
    .description('print the world point and the gap between the rays, x,y,z,gap, of each match x1,y1,x2,y2')
    .action(async (files: string[], flags: CalibrationFlags) => {
      const { runTableJob } = await import('../calibration-input.js');
      const { triangulate } = await import('../../stereo/triangulate.js');
      await runTableJob(files, flags, {
        cameraCount: 2,
        columns: ['x1', 'y1', 'x2', 'y2'],
        outputWidth: 4,
        whyMissed: 'a pixel has no ray, or the rays are parallel or meet behind a camera',
        run([first, second], matches) {
          const pixelsOf = (side: number): Float64Array => matches.filter((_, i) => (i >> 1) % 2 === side);
          const { points, gaps } = within(files[0], () => triangulate(first, second, pixelsOf(0), pixelsOf(1)));
          return matches.map((_, i) => (i % 4 === 3 ? gaps[i >> 2] : points[i - (i >> 2)]));
        },
      });
    });
}

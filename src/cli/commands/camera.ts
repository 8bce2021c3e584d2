import type { Command } from 'commander';
import { addConvertCommand } from './convert.js';
import { addProjectCommand } from './project.js';
import { addTriangulateCommand } from './triangulate.js';
import { addUnprojectCommand } from './unproject.js';
import { addZernikeCommand } from './zernike.js';

export function addCameraCommands(program: Command): void {
  addConvertCommand(program);
  addProjectCommand(program);
  addUnprojectCommand(program);
  addTriangulateCommand(program);
  addZernikeCommand(program);
}

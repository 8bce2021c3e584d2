import type { Command } from 'commander';

export function addCamcorderCommands(_program: Command): void {}

import type { Command } from 'commander';

export function addStereoCommands(_program: Command): void {}

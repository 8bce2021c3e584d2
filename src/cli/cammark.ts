#!/usr/bin/env node
import { Command } from 'commander';
import { packageVersion } from '../support/package-files.js';
import { defineCamcord } from './commands/camcorder.js';
import { runProgram } from './run-program.js';

await runProgram(defineCamcord(new Command('cammark').version(packageVersion())));

#!/usr/bin/env node
import '../blender/provide-blend.js';
import { createProgram } from './program.js';
import { runProgram } from './run-program.js';

await runProgram(createProgram());

// Runs Node scripts side by side, and fails if any does. Its argument is a JSON list of [script, ...arguments].
import { spawn } from 'node:child_process';

for (const command of JSON.parse(process.argv[2])) {
  spawn(process.execPath, command, { stdio: 'inherit' }).on('exit', (code) => {
    if (code !== 0) process.exitCode = 1;
  });
}

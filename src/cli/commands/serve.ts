import { once } from 'node:events';
import type { Command } from 'commander';
import { wholeNumber } from '../options.js';
import { runJob } from '../terminal.js';

export function addServeCommand(program: Command): void {
  program
    .command('serve')
    .description("serve Blender's sidebar on this computer, and print the server's URL")
    .argument('[scene]', 'a YAML or JSON scene file')
    .option('--port <n>', 'the port (default: a free one)', wholeNumber(0, 65535))
    .action((path: string | undefined, { port }: { port?: number }) =>
      runJob(async ({ signal, onWarning }) => {
        const scene = path ? await (await import('../../scene/scene.js')).loadScene(path, { signal }) : undefined;
        const server = await (await import('../../live/server.js')).startServer({ scene, port, onWarning });
        console.log(server.url);
        if (!signal.aborted) await once(signal, 'abort');
        await server.close();
      }),
    );
}

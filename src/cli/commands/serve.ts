import { once } from 'node:events';
import type { Command } from 'commander';
import type { ServerOptions } from '../../live/server.js';
import { rendererOption, wholeNumber, workersOption } from '../options.js';
import { runJob } from '../terminal.js';

export function addServeCommand(program: Command): void {
  program
    .command('serve')
    .description("serve the viewer, live cameras and Blender's sidebar on this computer, and print the viewer's URL")
    .argument('[scene]', 'a YAML or JSON scene file, or a finished output folder')
    .option('--port <n>', 'the port (default: a free one)', wholeNumber(0, 65535))
    .addOption(rendererOption())
    .addOption(workersOption())
    .action((scene: string | undefined, flags: Pick<ServerOptions, 'port' | 'renderer' | 'workers'>) =>
      runJob(async ({ signal, onWarning }) => {
        const { startServer } = await import('../../live/server.js');
        // The URL is the first line, even where both outputs go to one place.
        let early: string[] | undefined = [];
        const server = await startServer({
          ...flags,
          scene,
          signal,
          onWarning: (text) => early?.push(text) ?? onWarning(text),
        });
        console.log(server.url);
        early.forEach(onWarning);
        early = undefined;
        if (!signal.aborted) await once(signal, 'abort');
        await server.close();
      }),
    );
}

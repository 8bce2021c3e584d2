import type { Command } from 'commander';

export function addInitCommand(program: Command): void {
  program
    .command('init')
    .description('write a starter scene, with its JSON Schema beside it for your editor')
    .argument('[path]', 'a .yaml file, or a folder for scene.yaml', 'scene.yaml')
    .action(async (given: string) => {
      const path = await (await import('../write-starter.js')).writeStarter(given);
      const launcher = process.env.npm_command === 'exec' ? 'npx truthcam' : 'truthcam';
      console.log(path);
      console.error(`Render it with: ${launcher} render ${/[\s&()';]/.test(path) ? `"${path}"` : path}`);
    });
}

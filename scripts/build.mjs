// Builds dist/: TypeScript, the WebAssembly kernels (src/**/*.as.ts) and the files that pages embed.
import { chmodSync, cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { installPackages, once, root, runNode } from './steps.mjs';

const source = join(root, 'src');
const dist = join(root, 'dist');
const files = readdirSync(source, { recursive: true })
  .filter((file) => /\.(ts|js|css|html)$/.test(file))
  .sort();
const settings = ['package.json', 'tsconfig.json', 'scripts/build.mjs', 'scripts/rotate-loops.mjs'].map((file) =>
  readFileSync(join(root, file)),
);

/** The package has one entry point, so the declarations that it does not lead to would only be dead weight. */
function removeUnreachableDeclarations() {
  const reached = new Set([join(dist, 'index.d.ts')]);
  for (const file of reached) {
    for (const [, path] of readFileSync(file, 'utf8').matchAll(/['"](\.\.?\/[^'"]+)\.js['"]/g)) {
      const declarations = join(dirname(file), `${path}.d.ts`);
      if (existsSync(declarations)) reached.add(declarations);
    }
  }
  for (const file of readdirSync(dist, { recursive: true }))
    if (file.endsWith('.d.ts') && !reached.has(join(dist, file))) rmSync(join(dist, file));
}

once(join(dist, '.stamp'), [...settings, ...files.flatMap((file) => [file, readFileSync(join(source, file))])], () => {
  // `npm pack` and `npm link` in a new clone come here with no compiler.
  if (!existsSync(join(root, 'node_modules/typescript'))) installPackages();
  rmSync(dist, { recursive: true, force: true });
  const compilers = [['node_modules/typescript/bin/tsc']];
  for (const file of files) {
    const target = join(dist, file);
    if (file.endsWith('.kernels.as.ts')) {
      mkdirSync(dirname(target), { recursive: true });
      const flags = ['-O3', '--noAssert', '--runtime', 'stub', '--enable', 'simd', '--use', 'abort='];
      flags.push('--transform', './scripts/rotate-loops.mjs');
      // A kernel file asks for further flags in a line that starts with `// asc:`.
      flags.push(
        ...(readFileSync(join(source, file), 'utf8')
          .match(/^\/\/ asc: (.*)$/m)?.[1]
          .split(' ') ?? []),
      );
      const output = target.replace(/\.as\.ts$/, '.wasm');
      compilers.push(['node_modules/assemblyscript/bin/asc.js', join(source, file), '-o', output, ...flags]);
    } else if (!file.endsWith('.ts')) {
      cpSync(join(source, file), target);
    }
  }
  runNode('scripts/together.mjs', [JSON.stringify(compilers)]);
  removeUnreachableDeclarations();
  const { bin } = JSON.parse(settings[0].toString());
  for (const program of Object.values(bin)) if (existsSync(join(root, program))) chmodSync(join(root, program), 0o755);
});

// Compiles the projects of nest-cli.json, the console, and the runnable examples into dist/. Types are checked by
// `tsc`, not here. The client's declarations are slow to emit, so they are made only for a package or with
// `--types`.
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { transform } from '@swc/core';
import { buildConsole, consoleSources } from './build-console.mjs';

const root = fileURLToPath(new URL('..', import.meta.url));
const dist = path.join(root, 'dist');
const stamp = path.join(dist, '.sources');
const { projects } = JSON.parse(fs.readFileSync(path.join(root, 'nest-cli.json'), 'utf8'));

const sources = [
  ...Object.values(projects).map((project) => project.sourceRoot),
  'examples/demo',
  'examples/publishers',
]
  .filter((folder) => fs.existsSync(path.join(root, folder)))
  .flatMap((folder) =>
    fs.readdirSync(path.join(root, folder), { recursive: true }).map((file) => path.join(folder, file)),
  )
  .filter((file) => file.endsWith('.ts') && !file.endsWith('.spec.ts'))
  .sort()
  .map((file) => ({ file, text: fs.readFileSync(path.join(root, file), 'utf8') }));

/** Turns the aliases of tsconfig.json into relative paths, so that dist/ runs with no loader. */
function resolveAliases({ file, text }) {
  return text.replace(/(from |import\()['"]@(reprise|apps)\/([a-z-]+)['"]/g, (_, keyword, scope, name) => {
    const target = path.join(scope === 'apps' ? 'apps' : 'libs', name, 'src/index.js');
    return `${keyword}'./${path.relative(path.dirname(file), target)}'`;
  });
}

/**
 * Replaces SWC's export getters, which an index file wraps in more getters, with plain values. That is safe
 * because no export changes and no import is circular. A direct assignment to `module.exports` would hide the
 * names from ES modules.
 */
const PLAIN_EXPORTS = `Object.assign(module, { exports: Object.defineProperty({ ...exports }, '__esModule', { value: true }) });\n`;

async function compile(source) {
  const { code } = await transform(resolveAliases(source), {
    filename: source.file,
    swcrc: false,
    // The annotation lets an ES module import the client's exports by name.
    module: { type: 'commonjs', exportInteropAnnotation: true },
    jsc: {
      target: 'es2023',
      parser: { syntax: 'typescript', decorators: true },
      transform: { legacyDecorator: true, decoratorMetadata: true },
    },
  });
  const target = path.join(dist, source.file.replace(/\.ts$/, '.js'));
  fs.mkdirSync(path.dirname(target), { recursive: true });
  fs.writeFileSync(target, code + PLAIN_EXPORTS, { mode: code.startsWith('#!') ? 0o755 : 0o644 });
}

async function emitDeclarations(folder) {
  const { default: ts } = await import('typescript');
  const { config } = ts.readConfigFile(path.join(root, 'tsconfig.json'), ts.sys.readFile);
  const program = ts.createProgram([path.join(root, 'libs/client/src/index.ts')], {
    ...ts.parseJsonConfigFileContent(config, ts.sys, root).options,
    noEmit: false,
    noCheck: true,
    declaration: true,
    emitDeclarationOnly: true,
    rootDir: root,
    outDir: folder,
    typeRoots: [path.join(root, 'node_modules/@types')],
  });
  const { diagnostics } = program.emit(undefined, (target, text) =>
    ts.sys.writeFile(target, resolveAliases({ file: path.relative(folder, target), text })),
  );
  if (diagnostics.length > 0) throw new Error(ts.formatDiagnostics(diagnostics, ts.createCompilerHost({})));
}

const digest = createHash('sha256')
  .update(fs.readFileSync(fileURLToPath(import.meta.url)))
  .update(JSON.stringify([sources, consoleSources(root)]))
  .digest('hex');

if (!fs.existsSync(stamp) || fs.readFileSync(stamp, 'utf8') !== digest) {
  fs.rmSync(dist, { recursive: true, force: true });
  await Promise.all([...sources.map(compile), buildConsole(root, path.join(dist, 'apps/console'))]);
  fs.writeFileSync(stamp, digest);
}

// npm runs `prepare` whenever it makes a package: to pack, to publish, and to install from git or a folder.
if (process.env.npm_lifecycle_event === 'prepare' || process.argv.includes('--types'))
  await emitDeclarations(path.join(dist, 'types'));

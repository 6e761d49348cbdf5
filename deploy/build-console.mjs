// Bundles apps/console into the page and the assets that the gateway serves.
import fs from 'node:fs';
import path from 'node:path';
import { build } from 'esbuild';

/** The packages that end up in the bundle, whose licences must go with it. */
const BUNDLED = ['preact', '@fontsource-variable/inter'];

const SOURCE = 'apps/console/src';

/** The text of every input to the bundle, from which the build tells whether dist/ is stale. */
export function consoleSources(root) {
  const own = fs.readdirSync(path.join(root, SOURCE), { recursive: true }).sort();
  return [
    'deploy/build-console.mjs',
    ...BUNDLED.map((name) => `node_modules/${name}/package.json`),
    ...own
      .filter((file) => path.extname(file) && !file.endsWith('.spec.ts'))
      .map((file) => `${SOURCE}/${file}`),
  ].map((file) => fs.readFileSync(path.join(root, file), 'utf8'));
}

export async function buildConsole(root, target) {
  const source = path.join(root, SOURCE);
  const { metafile } = await build({
    absWorkingDir: source,
    entryPoints: ['main.tsx', 'icon.svg'],
    outdir: path.join(target, 'assets'),
    entryNames: '[name]-[hash]',
    loader: { '.svg': 'copy', '.woff2': 'file' },
    bundle: true,
    minify: true,
    format: 'esm',
    metafile: true,
  });

  // Rewrite the page's references, such as `main.js`, to hashed names such as `/assets/main-HASH.js`.
  let page = fs.readFileSync(path.join(source, 'index.html'), 'utf8');
  for (const name of Object.keys(metafile.outputs).map((file) => path.basename(file)))
    page = page.replace(`"${name.replace(/-\w+(?=\.\w+$)/, '')}"`, `"/assets/${name}"`);
  fs.writeFileSync(path.join(target, 'index.html'), page);

  const licenceOf = (name) => fs.readFileSync(path.join(root, 'node_modules', name, 'LICENSE'), 'utf8');
  const licences = BUNDLED.map((name) => `${name}\n\n${licenceOf(name)}`);
  fs.writeFileSync(path.join(target, 'licences.txt'), licences.join('\n\n'));
}

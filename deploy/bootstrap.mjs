// Makes a checkout runnable: installs the locked packages if they are missing or stale, then builds.
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import fs from 'node:fs';
import { fileURLToPath } from 'node:url';

const root = new URL('..', import.meta.url);
const stamp = new URL('node_modules/.reprise-lock', root);
const lock = createHash('sha256')
  .update(fs.readFileSync(new URL('package-lock.json', root)))
  .digest('hex');

if (!fs.existsSync(stamp) || fs.readFileSync(stamp, 'utf8') !== lock) {
  console.error('Installing the npm packages of package-lock.json into node_modules/');
  const { status } = spawnSync('npm', ['ci', '--ignore-scripts', '--include=dev'], {
    cwd: fileURLToPath(root),
    stdio: ['ignore', 2, 2],
  });
  if (status !== 0) process.exit(status ?? 1);
  fs.writeFileSync(stamp, lock);
}

await import('./build.mjs');

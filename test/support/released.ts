import { execFile } from 'node:child_process';
import { existsSync } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import { promisify } from 'node:util';
import { cacheDir } from '@reprise/platform';
import { CHECKOUT } from './processes';

/** The last release. Its data must open, and its executors and clients must work, with today's code. */
export const RELEASED_COMMIT = 'e3e86da3a651bfed464c310afa2d741882f666ea';

const run = (command, args, cwd) => promisify(execFile)(command, args, { cwd, maxBuffer: 2 ** 26 });

async function checkOut(folder) {
  await run('git', ['cat-file', '-e', `${RELEASED_COMMIT}^{commit}`], CHECKOUT).catch((cause) => {
    throw new Error(
      `The released commit ${RELEASED_COMMIT} is not in the git history of ${CHECKOUT}. ` +
        'In a shallow clone, run `git fetch --unshallow` first.',
      { cause },
    );
  });
  const archive = path.join(folder, 'sources.tar');
  await run('git', ['archive', '--output', archive, RELEASED_COMMIT], CHECKOUT);
  await run('tar', ['-xf', archive], folder);
  await fs.rm(archive);
}

/**
 * Builds in a temporary folder and then renames it, so `home` is absent or complete even if builds run
 * concurrently.
 */
async function build(home) {
  await fs.mkdir(path.dirname(home), { recursive: true });
  const folder = await fs.mkdtemp(`${home}.building-`);
  try {
    await checkOut(folder);
    // Installs the packages of the release's own lock file, and compiles.
    await run(process.execPath, ['deploy/bootstrap.mjs'], folder);
    await fs.rename(folder, home).catch((error) => {
      if (!existsSync(home)) throw error;
    });
  } finally {
    await fs.rm(folder, { recursive: true, force: true });
  }
}

let building;

/** The path of the released `reprise` program, to pass as `cli` to `launchCli` or `Stack`. It is built once. */
export async function releasedCli(): Promise<string> {
  const home = path.join(cacheDir(process.env), `released-${RELEASED_COMMIT}`);
  if (!existsSync(home)) await (building ??= build(home));
  return path.join(home, 'dist/apps/cli/src/main.js');
}

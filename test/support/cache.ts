import fs from 'node:fs/promises';
import path from 'node:path';
import { execute } from '@reprise/local-servers';
import { cacheDir, ProcessLock } from '@reprise/platform';

/** The folder in the user's cache that holds what the tests install. */
export const TEST_CACHE = path.join(cacheDir(process.env), 'tests');

/** Runs `work` in one process at a time: test files, and whole suites, run side by side. */
export async function alone(name, work) {
  await fs.mkdir(TEST_CACHE, { recursive: true });
  const file = path.join(TEST_CACHE, `${name}.lock`);
  const lock = await ProcessLock.take(file, `Another run holds ${file}`, 15 * 60_000);
  return work().finally(() => lock.stop());
}

/** Makes the file or folder `name` in the cache, unless an earlier run finished making it. Gives its path. */
export const cached = (name, make) =>
  alone(name, async () => {
    const target = path.join(TEST_CACHE, name);
    if (!(await fs.stat(`${target}.done`).catch(() => false))) {
      console.error(`tests: installing ${target}`);
      await fs.rm(target, { recursive: true, force: true });
      await make(target);
      await fs.writeFile(`${target}.done`, '');
    }
    return target;
  });

/** Makes an environment of conda-forge's packages at `prefix`. */
export const installFromConda = (prefix, packages) =>
  execute('micromamba', [
    ...['create', '--yes', '--quiet', '--override-channels', '--channel', 'conda-forge'],
    ...['--prefix', prefix, ...packages],
  ]);

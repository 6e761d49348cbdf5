import { execFile, type ExecFileOptions } from 'node:child_process';
import { constants } from 'node:fs';
import fs from 'node:fs/promises';
import path from 'node:path';
import { cacheDir, ProcessLock, type Environment } from '@reprise/platform';
import type { Context } from '../running/daemon';

const APT_WAIT_SECONDS = 600;

/** Runs a program, and returns its standard output. If it fails, the error includes the end of its standard error. */
export function execute(command: string, args: string[], options: ExecFileOptions = {}): Promise<string> {
  return new Promise((resolve, reject) => {
    execFile(
      command,
      args,
      { maxBuffer: 64 * 2 ** 20, ...options, encoding: 'utf8' },
      (error, stdout, stderr) => {
        if (error)
          reject(
            new Error(
              `${path.basename(command)} failed: ${stderr.trim().split('\n').slice(-3).join(' ') || error.message}`,
            ),
          );
        else resolve(stdout);
      },
    );
  });
}

/** The PATH, with the folders that Debian leaves out of it for `su` and for ordinary users. */
export const searchPath = (env: Environment): string =>
  [env.PATH, '/usr/local/sbin', '/usr/sbin', '/sbin'].filter(Boolean).join(path.delimiter);

export async function findProgram(name: string, env: Environment): Promise<string | undefined> {
  for (const folder of searchPath(env).split(path.delimiter)) {
    const file = path.resolve(folder, name);
    if (
      await fs.access(file, constants.X_OK).then(
        () => true,
        () => false,
      )
    )
      return file;
  }
  return undefined;
}

export async function canInstallPackages(env: Environment): Promise<boolean> {
  return process.getuid?.() === 0 && (await findProgram('apt-get', env)) !== undefined;
}

export async function installPackages(
  packages: string[],
  why: string,
  { env, say, signal }: Context,
): Promise<void> {
  say(`installing ${packages.join(', ')} with apt-get, because ${why}`);
  const options = { env: { ...env, PATH: searchPath(env), DEBIAN_FRONTEND: 'noninteractive' }, signal };
  // apt waits for another run's install, but not for its update.
  await fs.mkdir(cacheDir(env), { recursive: true });
  const lock = await ProcessLock.take(
    path.join(cacheDir(env), 'apt.lock'),
    'Another install is under way',
    APT_WAIT_SECONDS * 1000,
  );
  try {
    // One broken apt source fails the update, but need not stop the install.
    await execute('apt-get', ['update'], options).catch(() => undefined);
    // No abort signal: an interruption would leave dpkg half done.
    await execute(
      'apt-get',
      [
        'install',
        '-y',
        '--no-install-recommends',
        '-o',
        `DPkg::Lock::Timeout=${APT_WAIT_SECONDS}`,
        ...packages,
      ],
      { env: options.env },
    );
  } finally {
    await lock.stop();
  }
}

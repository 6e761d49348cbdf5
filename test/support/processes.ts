import { spawn } from 'node:child_process';
import { once } from 'node:events';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { inject } from 'vitest';

export const CHECKOUT = path.resolve(import.meta.dirname, '../..');
export const CLI = path.join(CHECKOUT, 'dist/apps/cli/src/main.js');

export const servers = inject('servers');

/** A new folder, which is removed with the suite's others. */
export const scratch = (name = 'files') => fs.mkdtempSync(path.join(servers.scratch, `${name}-`));

/** Writes `{ 'a/b.txt': 'text' }` into a new folder. */
export function folderWith(files) {
  const folder = scratch();
  for (const [name, content] of Object.entries(files)) {
    fs.mkdirSync(path.dirname(path.join(folder, name)), { recursive: true });
    fs.writeFileSync(path.join(folder, name), content);
  }
  return folder;
}

export function filesIn(folder) {
  const names = fs
    .readdirSync(folder, { recursive: true })
    .filter((name) => fs.statSync(path.join(folder, name)).isFile());
  return Object.fromEntries(names.map((name) => [name, fs.readFileSync(path.join(folder, name), 'utf8')]));
}

/** The environment, without the variables and the login that point at the developer's own stack or servers. */
export const cleanEnv = () => ({
  ...Object.fromEntries(
    Object.entries(process.env).filter(([name]) => !/^(REPRISE_|ARVADOS_|DOCKER_HOST$)/.test(name)),
  ),
  REPRISE_CONFIG_DIR: path.join(os.devNull, 'no-login'),
});

/** Starts a child process, and collects its output. */
export function launch(command, args, options = {}) {
  const child = spawn(command, args, {
    stdio: ['ignore', 'pipe', 'pipe'],
    ...options,
    env: { ...cleanEnv(), ...options.env },
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr'])
    child[name].setEncoding('utf8').on('data', (text) => (output[name] += text));
  const ended = once(child, 'close').then(([code, signal]) => ({ code, signal, ...output }));
  return {
    child,
    output,
    ended,
    /** Resolves once the process has printed a match for `pattern`, and rejects if the process ends first. */
    async printed(pattern, stream = 'stdout') {
      const endedEarly = ended.then(
        ({ code, stderr }) =>
          pattern.test(output[stream]) || Promise.reject(new Error(`It ended with ${code}:\n${stderr}`)),
      );
      endedEarly.catch(() => undefined);
      while (!pattern.test(output[stream])) await Promise.race([once(child[stream], 'data'), endedEarly]);
      return pattern.exec(output[stream]);
    },
    stop(signal = 'SIGTERM') {
      child.kill(signal);
      return ended;
    },
  };
}

/** Runs `reprise`. The option `cli` names another build of it, such as `await releasedCli()`. */
export const launchCli = (args, { cli = CLI, ...options } = {}) =>
  launch(process.execPath, [cli, ...args], options);

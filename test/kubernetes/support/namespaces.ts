import { once } from 'node:events';
import fs from 'node:fs/promises';
import path from 'node:path';
import { Daemon, execute } from '@reprise/local-servers';
import { programEnv } from './layout';

/** A shell command that prints the id that the machine knows the shell by, also from another PID namespace. */
export const PRINT_PID = 'read pid _ </proc/self/stat && echo $pid';

/** The id that `child` prints with `PRINT_PID`. */
export async function printedPid(child) {
  let errors = '';
  child.stderr.on('data', (chunk) => (errors += chunk));
  const [line] = await Promise.race([once(child.stdout, 'data'), once(child, 'close').then(() => [])]);
  if (!line) throw new Error(`Namespaces could not be made: ${errors}`);
  child.stdout.destroy();
  child.stderr.destroy();
  child.unref();
  return Number(line);
}

/** Some namespaces of the process `pid`, in which to run programs. */
export class Namespaces {
  /**
   * @param kinds Options of `nsenter`, such as `--net`.
   * @param prefix A command that runs the rest of its arguments, such as `inCgroups` gives.
   */
  constructor(pid, kinds, prefix = []) {
    this.commandLine = (...command) => [...prefix, 'nsenter', `--target=${pid}`, ...kinds, '--', ...command];
  }

  run(...command) {
    const [program, ...args] = this.commandLine(...command);
    return execute(program, args, { env: programEnv });
  }

  /** Runs `ip` with each of `commands`. */
  async ip(...commands) {
    for (const command of commands) await this.run('ip', ...command.split(' '));
  }

  /** Starts a server that ends with the namespaces. Its log is `parent/name/server.log`. */
  async start(name, parent, command) {
    const folder = path.join(parent, name);
    await fs.mkdir(folder, { recursive: true });
    const [program, ...args] = this.commandLine(...command);
    return Daemon.start(name, folder, program, args, programEnv);
  }
}

/** `{ a: 1 }` as `['--a=1']`. */
export const flags = (values) => Object.entries(values).map(([name, value]) => `--${name}=${value}`);

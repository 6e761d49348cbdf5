import path from 'node:path';
import { launch, scratch } from '../../support/processes';
import { installClients, installDockerCommand } from './install';

/** The published programs, as a user runs them who has sourced `client.env`, with a new home folder. */
export async function clientsOf(stack, user) {
  const [venv] = await Promise.all([installClients(), installDockerCommand()]);
  const home = scratch('home');
  const env = {
    ...stack.clientEnv,
    ARVADOS_API_TOKEN: user.token,
    HOME: home,
    XDG_CACHE_HOME: path.join(home, 'cache'),
    XDG_CONFIG_HOME: path.join(home, 'config'),
    PATH: [path.dirname(process.execPath), process.env.PATH].join(path.delimiter),
    LC_ALL: 'C.UTF-8',
  };
  const attempt = (program, args, cwd = home) =>
    launch(path.join(venv, 'bin', program), args, { env, cwd }).ended;

  /** Gives what a program printed, and fails if the program does. */
  async function run(program, args, cwd) {
    const { code, stdout, stderr } = await attempt(program, args, cwd);
    if (code !== 0) throw new Error(`${program} ${args.join(' ')} exited with ${code}:\n${stderr}`);
    return stdout.trim();
  }
  return { attempt, run };
}

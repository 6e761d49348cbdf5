import { canInstallPackages, findProgram, installPackages } from '@reprise/local-servers';
import { launch } from './processes';

/** Finds Debian's zsh and fish, and installs those that are missing. */
export async function ensureShells() {
  const { env } = process;
  const missing = [];
  for (const shell of ['zsh', 'fish']) if (!(await findProgram(shell, env))) missing.push(shell);
  if (missing.length === 0) return;
  if (!(await canInstallPackages(env)))
    throw new Error(`Completion is tested in real shells. Put ${missing.join(' and ')} on the PATH.`);
  const say = (message) => console.error(`tests: ${message}`);
  await installPackages(missing, 'completion is tested in them', { env, say });
}

/** Runs a shell command on a terminal of its own. The screen is `output.stdout`, and `type` sends keys. */
export function launchOnTerminal(command, options = {}) {
  const terminal = launch('script', ['--quiet', '--flush', '--return', '--command', command, '/dev/null'], {
    ...options,
    env: { SHELL: '/bin/sh', TERM: 'xterm', ...options.env },
    stdio: 'pipe',
  });
  return { ...terminal, type: (keys) => terminal.child.stdin.write(keys) };
}

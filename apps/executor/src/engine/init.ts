import path from 'node:path';

/** Programs that are an init process themselves. Some refuse to run unless they are process 1. */
const INIT_PROGRAM = /^(init|my_init|tini(-static)?|dumb-init|catatonit|s6-svscan|systemd)$/;
/** The engine mounts its init program in /sbin, which is often a link to /usr/sbin. */
const INIT_FOLDERS = ['/sbin', '/usr', '/usr/sbin'];

/** The exit codes with which the engine's init process ends when it cannot run the command. */
export const EXEC_FAILURE_CODES = [1, 126, 127];

/** Whether the engine's init process is to run an image with this entry point and these mounts. */
export const wantsInit = (entrypoint: string[], mountTargets: string[]): boolean =>
  !INIT_PROGRAM.test(path.posix.basename(entrypoint[0] ?? '')) &&
  !mountTargets.some((target) => INIT_FOLDERS.includes(target));

/** Why the init process could not run `program`, if that is all that standard error says. */
export function execFailure(program: string, stderr: string): string | undefined {
  const [, named, reason] = /^\[FATAL tini \(\d+\)\] exec (.*) failed: ([^\n]+)\n$/s.exec(stderr) ?? [];
  return named === program ? reason : undefined;
}

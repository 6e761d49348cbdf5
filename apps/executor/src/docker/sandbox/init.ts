import type { Cancellation } from '@reprise/domain';
import { describeExecFailure, isInitProgram } from '../../runtime/init-process';
import type { ContainerExit, DockerContainer } from '../engine/container';

/** The engine mounts its init program in /sbin, which is often a link to /usr/sbin. */
const INIT_FOLDERS = ['/sbin', '/usr', '/usr/sbin'];

/** The exit codes with which the engine's init process ends when it cannot run the command. */
const EXEC_FAILURE_CODES = [1, 126, 127];

/** Whether the engine's init process is to run an image with this entry point and these mounts. */
export const wantsInit = (entrypoint: string[], mountTargets: string[]): boolean =>
  !isInitProgram(entrypoint) && !mountTargets.some((target) => INIT_FOLDERS.includes(target));

/** Why the init process could not run `program`, if that is all that standard error says. */
export function execFailure(program: string, stderr: string): string | undefined {
  const [, named, reason] = /^\[FATAL tini \(\d+\)\] exec (.*) failed: ([^\n]+)\n$/s.exec(stderr) ?? [];
  return named === program ? reason : undefined;
}

/** Why to cancel a job whose exit code is the init process's, because the command could not be run. */
export async function findExecFailure(
  container: DockerContainer,
  { code, program, hadInit }: ContainerExit,
): Promise<Cancellation | undefined> {
  if (!hadInit || !EXEC_FAILURE_CODES.includes(code)) return undefined;
  const reason = execFailure(program, await container.lastErrorLines());
  return reason === undefined ? undefined : { cause: 'failed', ...describeExecFailure(program, reason) };
}

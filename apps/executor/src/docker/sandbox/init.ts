import type { Cancellation } from '@reprise/domain';
import { describeExecFailure, isInitProgram } from '../../runtime/init-process';
import type { ContainerExit, DockerContainer } from '../engine/container';

/** Docker mounts its init program in /sbin, which is often a link to /usr/sbin. */
const DOCKER_INIT_FOLDERS = ['/sbin', '/usr', '/usr/sbin'];
const PODMAN_INIT_FOLDERS = ['/run', '/var/run'];

/** The exit codes with which the engine's init process ends when it cannot run the command. */
const EXEC_FAILURE_CODES = [1, 126, 127];

/** Whether the engine's init process is to run an image with this entry point and these mounts. */
export function wantsInit(entrypoint: string[], mountTargets: string[], isPodman = false): boolean {
  const folders = isPodman ? PODMAN_INIT_FOLDERS : DOCKER_INIT_FOLDERS;
  return !isInitProgram(entrypoint) && !mountTargets.some((target) => folders.includes(target));
}

/** Why the init process could not run `program`, if that is all that standard error says. */
export function execFailure(program: string, stderr: string): string | undefined {
  const [, named, reason] = /^\[FATAL tini \(\d+\)\] exec (.*) failed: ([^\n]+)\n$/s.exec(stderr) ?? [];
  if (named === program) return reason;
  // Podman's init program does not name the command.
  return /^ERROR \(catatonit:\d+\): failed to exec pid1: ([^\n]+)\n$/.exec(stderr)?.[1];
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

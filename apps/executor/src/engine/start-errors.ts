import { statusOf } from './engine';

// The engine gives the same status for most failures to start, so only its words tell whose fault one is.

const HOST_FAULT = /no space left|quota exceeded|cannot allocate memory|input\/output error|docker-init/i;

const JOB_FAULTS = [
  /exec: ".*": (executable file not found|stat |permission denied|is a directory)/s,
  /no command specified|argument list too long|invalid environment variable/i,
  /unable to find (user|group)|no matching entries in (passwd|group) file|uids and gids must be in range/,
  /chdir to cwd|not a directory|file name too long|too many (levels of symbolic )?links/i,
  /container process.* (mkdir|open) .*: read-only file system/s,
  /cannot be mounted because it is inside \/proc|invalid volume specification|cannot mount volume over/,
];

/** Whether the engine would refuse to create or start this container on any host. */
export const isRefusedJob = (error: unknown, message: string): boolean =>
  statusOf(error) !== undefined &&
  !HOST_FAULT.test(message) &&
  JOB_FAULTS.some((fault) => fault.test(message));

/** The error for a command that the init process could not run, and whether the job is the cause. */
export function describeExecFailure(program: string, reason: string): { error: string; jobFault: boolean } {
  const explanations: Record<string, string> = {
    'No such file or directory': 'executable file not found (or the interpreter that it names is missing)',
    'Exec format error': "exec format error (it is not a program for this host's platform)",
  };
  return {
    error: `The command cannot be run: ${JSON.stringify(program)}: ${explanations[reason] ?? reason.toLowerCase()}.`,
    jobFault: !/memory|Input\/output|temporarily|open files/.test(reason),
  };
}

import { JobFault } from '../../runtime/job-fault';
import { engineMessage, statusOf } from '../engine/engine';

// The engine gives the same status for most failures to start, so only its words tell whose fault one is.

const HOST_FAULT = /no space left|quota exceeded|cannot allocate memory|input\/output error|docker-init/i;

const JOB_FAULTS = [
  /exec: ".*": (executable file not found|stat |permission denied|is a directory)/s,
  /executable file `.*` not found|open executable: /s,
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

/** Runs `step`, and turns a refusal by the engine into an error with the engine's words: a `JobFault` if the job caused it. */
export async function translatingErrors<T>(step: () => Promise<T>): Promise<T> {
  try {
    return await step();
  } catch (error) {
    if (statusOf(error) === undefined) throw error;
    const message = engineMessage(error);
    throw isRefusedJob(error, message) ? new JobFault(message) : new Error(message, { cause: error });
  }
}

import path from 'node:path';

// A job's command runs under an init process, on every runtime.

/** Programs that are an init process themselves. Some refuse to run unless they are process 1. */
const INIT_PROGRAM = /^(init|my_init|tini(-static)?|dumb-init|catatonit|s6-svscan|systemd)$/;

export const isInitProgram = (entrypoint: string[]): boolean =>
  INIT_PROGRAM.test(path.posix.basename(entrypoint[0] ?? ''));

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

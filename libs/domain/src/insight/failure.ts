import type { CompleteContainer, Container } from '../containers/container';
import { isWithdrawn, type Request } from '../requests/request';
import { ramAfterKill } from '../usage/advice';
import type { Failure } from './explanation';

/** What shells and the kernel mean by an exit code. A program may use the same codes for reasons of its own. */
const USUAL_MEANINGS: Record<number, string> = {
  126: 'that a command could not be executed',
  127: 'that a command was not found',
  132: 'an illegal instruction (SIGILL)',
  134: 'an abort (SIGABRT)',
  137: 'that a process was killed (SIGKILL)',
  139: 'a segmentation fault (SIGSEGV)',
  141: 'a write to a closed pipe (SIGPIPE)',
  143: 'that a process was told to stop (SIGTERM)',
};

type Cause = Pick<Failure, 'cause' | 'summary'>;

/** Why the request failed with `container`, its last. Undefined if it is unfinished, succeeded or was cancelled. */
export function whyFailed(request: Request, container: Container): Cause | undefined {
  const outcome = request.result?.outcome;
  if (outcome === 'failed' && container.status === 'Complete') return whyUnsuccessful(container);
  if (outcome !== 'cancelled' || isWithdrawn(request)) return undefined;

  const { cancelCause, runtimeStatus } = container;
  const error = typeof runtimeStatus.error === 'string' ? `: ${runtimeStatus.error}` : '.';
  if (cancelCause === 'executor-lost' || cancelCause === 'executor-stopped')
    return { cause: 'executor', summary: `It failed, because of its executor${error}` };
  // A container that has no fault of its own ran on for other requests, past this request's limit.
  const limit = request.plan?.scheduling.maxRunTime;
  if (limit && cancelCause !== 'failed')
    return { cause: 'time-limit', summary: `It failed: it reached its time limit of ${limit} s.` };
  return {
    cause: 'error',
    summary: `It failed ${container.startedAt ? 'with no exit code' : 'to start'}${error}`,
  };
}

function whyUnsuccessful(container: CompleteContainer): Cause {
  const { exitCode, outOfMemory, rejected, resources } = container;
  if (outOfMemory) {
    const [limit, next] = [resources.ram, ramAfterKill(resources.ram)].map((ram) =>
      Math.round(ram / 2 ** 20),
    );
    const summary = `It failed: it ran out of memory at its limit of ${limit} MiB, and exited with code ${exitCode}. Try ${next} MiB.`;
    return { cause: 'memory', summary };
  }
  if (exitCode === 0)
    return { cause: 'output-rejected', summary: `It failed, because its output was rejected: ${rejected}` };
  const meaning = USUAL_MEANINGS[exitCode];
  return {
    cause: 'exit-code',
    summary: `It failed with exit code ${exitCode}${meaning ? `, which usually means ${meaning}` : ''}.`,
  };
}

import { hasEnded, isWithdrawn, own, type Container, type OutputCheck, type Request } from '@reprise/domain';
import { MB } from './contract';
import type { JobStatus } from './records';

export interface StatusWithReason {
  status: JobStatus;
  /** Why the job ended as it did, unless it simply succeeded or was cancelled. */
  message?: string;
}

/** A request is a job if it has an output check. Only the BatchX routes set one, and nobody can edit it. */
export const outputCheckOf = (request: Request): OutputCheck | undefined =>
  request.attributes.extras?.run?.check;

/** Whether an image that exits with this code claims to have a result. */
export const claimsResult = (check: OutputCheck, exitCode: number): boolean =>
  exitCode === 0 || Object.hasOwn(check.warnings, exitCode);

export const hasResult = (status: JobStatus): boolean => status === 'SUCCEEDED' || status === 'WARNING';

const STATUS_BEFORE_FINAL: Record<Container['status'], JobStatus> = {
  Queued: 'QUEUED',
  Locked: 'STARTING',
  Running: 'RUNNING',
  Complete: 'UPLOADING_OUTPUT',
  // The request is about to be retried.
  Cancelled: 'QUEUED',
};

/** A job's status is not recorded: it follows from its request and its container. */
export function jobStatusOf(
  check: OutputCheck,
  request: Request,
  container: Container | undefined,
): StatusWithReason {
  if (isWithdrawn(request)) {
    // A container that runs on for somebody else is no longer this job's.
    const stopping =
      request.status !== 'Final' && container && !hasEnded(container) && container.priority === 0;
    return { status: stopping ? 'CANCELLING' : 'CANCELLED' };
  }
  if (request.status !== 'Final')
    return { status: container ? STATUS_BEFORE_FINAL[container.status] : 'SUBMITTED' };
  if (container?.status === 'Complete') return statusAfterExit(check, container);
  const error = container?.runtimeStatus.error;
  return { status: 'FAILED', message: typeof error === 'string' ? error : 'It could not be run.' };
}

function statusAfterExit(
  check: OutputCheck,
  { exitCode, rejected, outOfMemory, resources }: Container,
): StatusWithReason {
  const code = exitCode ?? 0;
  const claimed = claimsResult(check, code);
  if (claimed && rejected === undefined)
    return code === 0
      ? { status: 'SUCCEEDED' }
      : { status: 'WARNING', message: own(check.warnings, String(code)) };
  // A script often outlives the process that the kernel killed, and then leaves no output.
  if (outOfMemory)
    return {
      status: 'OUT_OF_MEMORY',
      message: `It needed more than its ${resources.ram / MB} MB of memory.`,
    };
  if (claimed) return { status: 'INVALID_OUTPUT', message: rejected };
  return { status: 'FAILED', message: own(check.errors, String(code)) ?? `It exited with code ${code}.` };
}

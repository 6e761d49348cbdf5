import { hasEnded, type Container } from '../containers/container';
import { isLongerLimit } from '../containers/run-spec';
import { whyNotReusable } from '../containers/soundness';
import { isWithdrawn, type Request } from '../requests/request';
import { isAcceptedWithLessRam } from '../reuse/matching';
import { wouldRecur } from '../reuse/retries';

/** Sentences on why a request left its `previous` container, and on what is unusual about its present one. */
export function describeAttempts(request: Request, container: Container, previous?: Container): string[] {
  const spoiled = container.status === 'Cancelled' ? undefined : whyNotReusable(container);
  return [
    previous && whyLeft(previous),
    describeLessRam(request, container),
    spoiled === undefined ? undefined : `The result of ${container.uuid} will not be reused. ${spoiled}`,
    ...(request.result?.outcome === 'cancelled' ? describeCancellation(request, container) : []),
  ].filter((sentence) => sentence !== undefined);
}

function describeLessRam(request: Request, container: Container): string | undefined {
  const { plan } = request;
  if (!plan || !isAcceptedWithLessRam(request, plan, container)) return undefined;
  const [had, asked] = [container.resources.ram, plan.resources.ram[0]].map(mebibytes);
  return `That container succeeded with ${had} of memory. The request asks for ${asked}, and has accept_less_ram: true.`;
}

const mebibytes = (bytes: number): string =>
  bytes % 2 ** 20 === 0 ? `${bytes / 2 ** 20} MiB` : `${bytes} bytes`;

function describeCancellation(request: Request, container: Container): (string | undefined)[] {
  if (isWithdrawn(request)) return [container.startedAt ? 'It was cancelled before it finished.' : undefined];
  const { error } = container.runtimeStatus;
  const failed = container.status === 'Cancelled' && container.startedAt && typeof error === 'string';
  return [failed ? `Its container did not complete: ${error}` : undefined, whyEnded(request, container)];
}

function whyLeft(previous: Container): string | undefined {
  if (previous.status === 'Cancelled') {
    const { error } = previous.runtimeStatus;
    return `Its attempt before this one, ${previous.uuid}, was cancelled.${typeof error === 'string' ? ` ${error}` : ''}`;
  }
  const spoiled =
    whyNotReusable(previous) ?? (previous.forgotten ? 'It was withdrawn from reuse.' : undefined);
  return hasEnded(previous) && spoiled !== undefined
    ? `It had joined ${previous.uuid}, and was not given that result. ${spoiled}`
    : undefined;
}

/** For a request that ended with no result, though nobody withdrew it. */
function whyEnded(request: Request, container: Container): string {
  const limit = request.plan?.scheduling.maxRunTime ?? 0;
  if (
    container.status !== 'Cancelled' ||
    (container.givenUp && isLongerLimit(container.scheduling.maxRunTime, limit))
  )
    return `It reached its max_run_time of ${limit} s. The container that it had joined has a longer limit.`;
  return request.attributes.retry_on === 'infrastructure' && wouldRecur(container)
    ? 'It was not tried again: another attempt would end the same way, and it has retry_on: infrastructure.'
    : 'It was not tried again: it had used the attempts that container_count_max allows.';
}

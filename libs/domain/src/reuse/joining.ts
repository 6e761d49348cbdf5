import type { Claim, Container } from '../containers/container';
import { entriesOf } from '../containers/request-set';
import { isLongerLimit, RESOURCE_NAMES, type Image } from '../containers/run-spec';
import type { Plan, Request } from '../requests/request';
import { secondsAfter, type Timestamp } from '../values/time';

/** What matching needs of a request, which may be one that is only previewed and never recorded. */
export type Requester = Pick<Request, 'user' | 'attributes'>;

/** What decides whether a request may join a container. */
type JoinTerms = Pick<Container, 'uuid' | 'status' | 'spec' | 'resources' | 'scheduling' | 'runAs'>;

/** A longer limit is never reached, and its deadline might not be a date. */
const CENTURY_SECONDS = 100 * 365 * 24 * 3600;

const isSubset = (some: string[], all: string[]): boolean => {
  const known = new Set(all);
  return some.every((name) => known.has(name));
};

const isSameSet = (a: string[], b: string[]): boolean => isSubset(a, b) && isSubset(b, a);

const hasSameSource = (a: Image, b: Image): boolean => a.archive === b.archive && a.pullable === b.pullable;

/**
 * Why an unfinished container might serve a request worse than a container of its own would, or
 * undefined if the request may join it. Identical requests may always join each other.
 */
export function whyNotJoinable(request: Requester, plan: Plan, container: JoinTerms): string | undefined {
  const [wanted, got] = [plan.scheduling, container.scheduling];
  if (container.uuid === request.attributes.requesting_container_uuid)
    return 'it is the parent of the request, and would wait for itself';
  if (wanted.group || got.group) return "an application's instances share no containers";
  if (isLongerLimit(wanted.maxRunTime, got.maxRunTime)) return 'it has a shorter max_run_time';
  if (container.status !== 'Running') return whyMightNotStart(request, plan, container);

  // The container runs in any one of its partitions, so the request has to accept each of them.
  const accepted =
    wanted.partitions.length === 0 ||
    (got.partitions.length > 0 && isSubset(got.partitions, wanted.partitions));
  return accepted && isSubset(wanted.requiredPartitions ?? [], got.requiredPartitions ?? [])
    ? undefined
    : 'it may be running in a partition that the request does not accept';
}

/** How a container's chance to start differs from that of the container that the request would make. */
function whyMightNotStart(request: Requester, plan: Plan, container: JoinTerms): string | undefined {
  const [wanted, got] = [plan.scheduling, container.scheduling];
  if (
    !isSameSet(wanted.partitions, got.partitions) ||
    !isSameSet(wanted.requiredPartitions ?? [], got.requiredPartitions ?? [])
  )
    return 'it asks for other partitions';
  const more = RESOURCE_NAMES.find((name) => container.resources[name] > plan.resources[name][0]);
  if (more) return `it asks for more ${more} than the request needs`;
  // Another user's archive may be damaged, and another user's registry may stop answering.
  if (container.runAs !== request.user && !hasSameSource(container.spec.image, plan.spec.image))
    return "it gets its image from another user's archive or registry";
  return undefined;
}

/** Whether a container that a request joined could fail where the request's own would not have. */
export function hasOtherTerms(request: Requester, plan: Plan, container: Container): boolean {
  return (
    container.scheduling.maxRunTime !== plan.scheduling.maxRunTime ||
    !hasSameSource(container.spec.image, plan.spec.image) ||
    (container.spec.image.login === true && container.runAs !== request.user) ||
    whyMightNotStart(request, plan, container) !== undefined
  );
}

/**
 * When a request that joined a container with a longer time limit reaches its own. The time counts
 * from the container's start or from the claim, whichever is later, so joining never costs it any.
 */
export function deadlineOf({ status, startedAt }: Container, claim: Claim): Timestamp | undefined {
  const { maxRunTime, since } = claim;
  if (status !== 'Running' || !since || !maxRunTime || maxRunTime > CENTURY_SECONDS) return undefined;
  return secondsAfter(since > startedAt ? since : startedAt, maxRunTime);
}

/** When the first of a container's requests reaches a time limit of its own, and has to be settled. */
export function firstDeadlineOf(container: Container): Timestamp | undefined {
  if (container.status !== 'Running') return undefined;
  return entriesOf(container.claims)
    .flatMap((claim) => deadlineOf(container, claim) ?? [])
    .sort()[0];
}

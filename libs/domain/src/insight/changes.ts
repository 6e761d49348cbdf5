import { hasSucceeded, type Container } from '../containers/container';
import type { ResolvedMount } from '../containers/mounts';
import { RESOURCE_NAMES, type Resources, type RunSpec } from '../containers/run-spec';
import { wasPreempted } from '../containers/preemptible';
import { whyNotReusable } from '../containers/soundness';
import type { Plan } from '../requests/request';
import type { Requester } from '../reuse/joining';
import { hasAcceptableAmount, type ContainerFilterTest } from '../reuse/matching';
import { own, sameJson } from '../values/json';
import { withoutMiddle } from '../values/refusal';
import type { Timestamp } from '../values/time';
import { whyPassedOver } from './passed-over';

const MAX_CHANGES_NAMED = 3;
const MAX_NAME_LENGTH = 200;
const MAX_ERROR_LENGTH = 300;

/** What users call the members of a specification that are compared whole. */
const MEMBERS: Record<Exclude<keyof RunSpec, 'image' | 'mounts' | 'environment'>, string> = {
  entrypoint: 'the entry point',
  command: 'the command',
  cwd: 'the working directory',
  secrets: 'a secret file',
  secretEnvironment: 'a secret variable',
  output: 'the output path or glob',
  reach: 'the access to the internet or the API',
  check: 'the check of the output',
  hosting: "the application's settings",
};

const RESOURCES: Record<keyof Resources, string> = {
  vcpus: 'the number of CPUs',
  ram: 'the memory',
  gpus: 'the number of GPUs',
};

/** How `later` differs from `earlier`, such as "the command changed". Undefined if it does not. Both are canonical. */
export function describeChanges(earlier: RunSpec, later: RunSpec): string | undefined {
  const members = (Object.keys(MEMBERS) as (keyof typeof MEMBERS)[]).filter(
    (name) => !sameJson(earlier[name], later[name]),
  );
  return joinChanges([
    ...(earlier.image.identity === later.image.identity ? [] : ['the image changed']),
    ...members.map((name) => `${MEMBERS[name]} changed`),
    ...changesByName(earlier.mounts, later.mounts, mountNoun),
    ...changesByName(earlier.environment, later.environment, () => 'the variable'),
  ]);
}

/** Why a request would run, although `earlier` was the same computation. */
export function whyRunAgain(
  request: Requester,
  plan: Plan,
  earlier: Container,
  now: Timestamp,
  passes: ContainerFilterTest,
): string {
  const changed = RESOURCE_NAMES.filter((name) => !hasAcceptableAmount(request, plan, earlier, name));
  const failed = earlier.finishedAt !== null && !hasSucceeded(earlier);
  return (
    (failed ? undefined : joinChanges(changed.map((name) => `${RESOURCES[name]} changed`))) ??
    `its last run cannot be reused: ${faultOf(earlier) ?? whyPassedOver(request, plan, earlier, now, passes)}`
  );
}

/** What went wrong with a container apart from its exit code, as a clause. */
function faultOf(container: Container): string | undefined {
  const { cancelCause, runtimeStatus, startedAt } = container;
  if (cancelCause === 'stopped') return wasPreempted(container) ? 'it was preempted' : undefined;
  if (cancelCause === 'timed-out') return 'it reached its time limit';
  if (cancelCause === 'executor-lost') return 'its executor was lost';
  if (cancelCause === 'executor-stopped') return 'its executor was stopped';
  if (cancelCause === 'failed') {
    const { error } = runtimeStatus;
    const failure = startedAt === null ? 'it failed to start' : 'it failed';
    return typeof error === 'string' ? `${failure}: ${asClause(error)}` : failure;
  }
  const spoiled = whyNotReusable(container);
  return spoiled && asClause(spoiled);
}

const asClause = (sentence: string): string =>
  withoutMiddle(sentence, MAX_ERROR_LENGTH)
    .replace(/^(It|Its|The|An?)\b/, (word) => word.toLowerCase())
    .replace(/\.$/, '');

const mountNoun = ({ kind }: ResolvedMount): string =>
  kind === 'tmp' || kind === 'file' || kind === 'keep' ? 'the mount' : 'the input';

function changesByName<T>(
  earlier: Record<string, T>,
  later: Record<string, T>,
  nounOf: (value: T) => string,
): string[] {
  return [...new Set([...Object.keys(earlier), ...Object.keys(later)])].sort().flatMap((name) => {
    const [before, after] = [own(earlier, name), own(later, name)];
    if (sameJson(before, after)) return [];
    const what = before === undefined ? 'was added' : after === undefined ? 'was removed' : 'changed';
    return `${nounOf((after ?? before) as T)} ${withoutMiddle(name, MAX_NAME_LENGTH)} ${what}`;
  });
}

function joinChanges(changes: string[]): string | undefined {
  const more = changes.length - MAX_CHANGES_NAMED;
  const named = changes.slice(0, MAX_CHANGES_NAMED).join(', ');
  return more > 0 ? `${named}, and ${more} more` : named || undefined;
}

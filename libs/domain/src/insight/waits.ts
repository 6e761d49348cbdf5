import type { Container } from '../containers/container';
import type { Request, WaitingRequest } from '../requests/request';
import type { Blockage } from '../requests/wait';
import { fateOf, isDue } from '../requests/waiting';
import { withoutMiddle } from '../values/refusal';
import type { Timestamp } from '../values/time';

const MAX_NAME_SHOWN = 100;

/** The dependencies of a request that have yet to succeed. */
export interface UnfinishedDependencies {
  named: { request: Request; container: Container | undefined }[];
  /** How many others there are. Unless `isExact`, some of those may have succeeded. */
  more: number;
  isExact: boolean;
}

const labelOf = ({ uuid, attributes: { name } }: Request): string =>
  name ? `${uuid} (${withoutMiddle(name, MAX_NAME_SHOWN)})` : uuid;

/** Sentences on what a request waits for. */
export function describeWaiting(
  { attributes, preview }: WaitingRequest,
  { named, more, isExact }: UnfinishedDependencies,
  now: Timestamp,
): string[] {
  const sentences = named.map(
    ({ request, container }) => `It waits for ${labelOf(request)}, which ${standingOf(request, container)}.`,
  );
  if (more > 0) sentences.push(`It waits for ${isExact ? '' : 'up to '}${more} more.`);
  if (!isDue(attributes, now))
    sentences.push(`It waits until ${attributes.not_before?.slice(0, 19)}Z, its not_before.`);
  if (sentences.length === 0) sentences.push('Its wait is over, and its inputs are being resolved.');
  if (preview) sentences.push('It is a preview: give it a priority above 0 to run it.');
  return sentences;
}

function standingOf(request: Request, container: Container | undefined): string {
  const fate = fateOf(request);
  if (fate) return fate;
  if (request.status === 'Uncommitted') return 'is a draft, and runs only once it is committed';
  if (request.preview) return 'is a preview, and runs only once it has a priority above 0';
  if (request.wait) return 'is waiting too';
  return container?.startedAt ? 'is running' : 'is queued';
}

/** Sentences on why a request never ran. `first` is the first cause, if the reader may see it, and had `container`. */
export function describeBlockage(
  { reason, by, firstCause }: Blockage,
  first: Request | undefined,
  container: Container | undefined,
): string[] {
  if (!first) return firstCause ? [reason, `The first cause is ${firstCause}.`] : [reason];
  const exit =
    first.result?.outcome === 'failed' && container?.exitCode ? ` with exit code ${container.exitCode}` : '';
  const detail = first.blocked ? ` ${first.blocked.reason}` : '';
  const cause = `${labelOf(first)}, which ${fateOf(first) ?? 'was cancelled'}${exit}.${detail}`;
  return first.uuid === by ? [`It waited for ${cause}`] : [reason, `The first cause is ${cause}`];
}

import type { VNode } from 'preact';
import type { Difference, Explanation, FileChanges, Json } from '@reprise/domain';
import { get, route } from '../api/http';
import type { RequestRecord } from '../api/records';
import { LinkedText } from '../history/object-link';
import { Loaded } from '../resources/loaded';
import { useResource, type Loader } from '../resources/use-resource';
import { position } from '../time/position';
import { Card } from '../ui/layout';
import { useStore } from '../ui/store';
import type { RequestSnapshot } from './request-snapshot';

/** A waiting request's first three reasons give its place in the queue, what is lacking, and its expected start. */
const QUEUE_REASON_COUNT = 3;

const FILE_CHANGES = ['changed', 'added', 'removed', 'unchecked'] as const;

const textOf = (value: Json): string => (typeof value === 'string' ? value : JSON.stringify(value));

const Files = ({ changes }: { changes: FileChanges }): VNode => (
  <ul class="diff-files">
    {FILE_CHANGES.flatMap((change) =>
      changes[change].map((path) => (
        <li key={path}>
          <span class={`change ${change}`}>{change}</span> {path}
        </li>
      )),
    )}
    {changes.more > 0 && <li class="muted">and {changes.more} more</li>}
  </ul>
);

const Change = ({ difference: { field, from, to, files } }: { difference: Difference }): VNode => (
  <li>
    <p class="diff-field">{field}</p>
    {from !== undefined && <del>{textOf(from)}</del>}
    {to !== undefined && <ins>{textOf(to)}</ins>}
    {files && <Files changes={files} />}
  </li>
);

/**
 * The API explains only the present. Keep the reasons about a container's origin, which alone hold for its whole
 * life.
 */
function reasonsTrueInThePast({ verdict, reasons }: Explanation): string[] {
  if (verdict === 'waiting') return reasons.slice(QUEUE_REASON_COUNT);
  return verdict === 'idle' ? reasons.slice(1) : reasons.filter((reason) => !reason.startsWith('That saved'));
}

const explanationOf =
  ({ uuid, container_uuid: container }: RequestRecord): Loader<Pick<Explanation, 'reasons' | 'nearest'>> =>
  async ({ at, signal }) => {
    const why = await get<Explanation>(route`/v1/why/${uuid}`, {}, { signal });
    if (at === undefined) return why;
    if (!container) return { reasons: ['It had no container yet.'] };
    if (why.container !== container) return { reasons: ['Only the last attempt can be explained.'] };
    return { ...why, reasons: reasonsTrueInThePast(why) };
  };

export function Why({ snapshot: { request, container, withdrawn } }: { snapshot: RequestSnapshot }): VNode {
  const isPast = useStore(position) !== undefined;
  // An explanation can be costly, because it may compare files. So new events reload it only while the request is
  // waiting or queued.
  const explanation = useResource(
    JSON.stringify([
      isPast,
      request.state,
      request.priority,
      withdrawn,
      request.waiting,
      request.container_uuid,
      container?.state,
    ]),
    explanationOf(request),
    { fixed: isPast || !(request.waiting || container?.state === 'Queued') || !request.priority },
  );
  return (
    <Card title="Why">
      <Loaded from={explanation}>
        {({ reasons, nearest }) => (
          <div class="stack tight">
            {reasons.map((reason) => (
              <p key={reason}>
                <LinkedText text={reason} />
              </p>
            ))}
            {nearest && nearest.differences.length > 0 && (
              <ul class="diff">
                {nearest.differences.map((difference) => (
                  <Change key={difference.field} difference={difference} />
                ))}
              </ul>
            )}
          </div>
        )}
      </Loaded>
    </Card>
  );
}

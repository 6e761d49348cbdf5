import type { VNode } from 'preact';
import type { RequestPage } from '@reprise/replies';
import { absent, get, route } from '../api/http';
import type { ContainerRecord, JobRecord } from '../api/records';
import { Loaded } from '../resources/loaded';
import { useResource } from '../resources/use-resource';
import { linkTo } from '../routing/location';
import { Ago, Elapsed } from '../time/clock';
import { Card, DescriptionList, CodeBlock } from '../ui/layout';
import { ContainerBadge } from './status';

const MAX_SHARING_REQUESTS = 8;

interface AttemptsProps {
  attempts: ContainerRecord[];
  shown: ContainerRecord;
  onShow: (uuid: string) => void;
}

/** Lists a request's attempts. The page shows the logs and output of the selected attempt. */
export const Attempts = ({ attempts, shown, onShow }: AttemptsProps): VNode => (
  <Card title="Attempts" flush>
    <ol class="divided">
      {attempts.map((attempt, index) => (
        <li key={attempt.uuid}>
          <button
            type="button"
            class="item"
            aria-pressed={attempt === shown}
            onClick={() => onShow(attempt.uuid)}
          >
            <span class="item-text">
              <span>
                Attempt {index + 1}{' '}
                <span class="muted">
                  {attempt.started_at && (
                    <>
                      · <Elapsed from={attempt.started_at} to={attempt.finished_at} />
                    </>
                  )}
                </span>
              </span>
              <span class="clipped mono muted">{attempt.uuid}</span>
            </span>
            <ContainerBadge of={attempt} />
          </button>
        </li>
      ))}
    </ol>
  </Card>
);

export function SharingRequests({ request, container }: { request: string; container: string }): VNode {
  const requests = useResource(container, async ({ at, signal }) => {
    const page = await get<RequestPage>(
      '/v1/requests',
      { container, limit: MAX_SHARING_REQUESTS, as_of: at },
      { signal },
    );
    return { others: page.items.filter(({ uuid }) => uuid !== request), more: page.next !== null };
  });
  const all = requests.data?.more && <a href={linkTo(['requests'], { search: container })}>All of them</a>;
  return (
    <Card title="Shares its container with" actions={all} flush>
      <Loaded from={requests}>
        {({ others }) =>
          others.length === 0 ? (
            <p class="item muted">No other request that you can see.</p>
          ) : (
            <ul class="divided">
              {others.map(({ uuid, name, username, reused, created_at: created }) => (
                <li key={uuid} class="item">
                  <span class="item-text">
                    <a class="clipped" href={linkTo(['requests', uuid])}>
                      {name?.trim() || uuid}
                    </a>
                    <span class="muted">
                      {username} {reused ? 'reused it' : 'made it'}, <Ago time={created} />
                    </span>
                  </span>
                </li>
              ))}
            </ul>
          )
        }
      </Loaded>
    </Card>
  );
}

/** The status and output message of a BatchX job that has ended. */
export function JobResult({ request }: { request: string }): VNode | null {
  const job = useResource(
    request,
    ({ signal }) => get<JobRecord>(route`/batchx/v1/jobs/${request}`, {}, { signal }).catch(absent),
    { fixed: true },
  );
  if (job.data === null) return null;
  return (
    <Card title="Job result">
      <Loaded from={job}>
        {(data) => (
          <div class="stack tight">
            <DescriptionList
              of={[
                ['Tool', data?.image],
                ['Status', data?.status],
                ['Message', data?.message],
              ]}
            />
            {data?.output && (
              <CodeBlock label="Output message">{JSON.stringify(data.output, null, 2)}</CodeBlock>
            )}
          </div>
        )}
      </Loaded>
    </Card>
  );
}

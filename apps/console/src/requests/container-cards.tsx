import type { VNode } from 'preact';
import type { RequestPage } from '@reprise/contracts';
import { absent, get, route } from '../api/http';
import type { ContainerRecord, JobRecord } from '../api/records';
import { useResource } from '../api/use-resource';
import { Card, Facts, Loaded, Verbatim } from '../kit/surfaces';
import { linkTo } from '../shell/place';
import { Ago, Elapsed } from '../time/moment';
import { ContainerBadge } from './status';

const MAX_SHARERS = 8;

interface AttemptsProps {
  attempts: ContainerRecord[];
  shown: ContainerRecord;
  onShow: (uuid: string) => void;
}

/** The attempt that is picked is the one whose logs and output are shown. */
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

export function Sharers({ request, container }: { request: string; container: string }): VNode {
  const sharers = useResource(container, async ({ at, signal }) => {
    const page = await get<RequestPage>(
      '/v1/requests',
      { container, limit: MAX_SHARERS, as_of: at },
      { signal },
    );
    return { others: page.items.filter(({ uuid }) => uuid !== request), more: page.next !== null };
  });
  const all = sharers.data?.more && <a href={linkTo(['requests'], { search: container })}>All of them</a>;
  return (
    <Card title="Shares its container with" tools={all} flush>
      <Loaded from={sharers}>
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

/** What a BatchX job's tool said, once the job has ended. */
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
            <Facts
              of={[
                ['Tool', data?.image],
                ['Status', data?.status],
                ['Message', data?.message],
              ]}
            />
            {data?.output && (
              <Verbatim label="Output message">{JSON.stringify(data.output, null, 2)}</Verbatim>
            )}
          </div>
        )}
      </Loaded>
    </Card>
  );
}

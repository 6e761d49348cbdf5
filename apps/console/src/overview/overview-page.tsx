import './overview.css';
import type { VNode } from 'preact';
import type { HostLoad, Overview, RequestPage } from '@reprise/replies';
import { get } from '../api/http';
import { NoRequests, RequestTable } from '../requests/request-table';
import { Loaded } from '../resources/loaded';
import { useResource } from '../resources/use-resource';
import { withQueryChanges, linkTo, currentLocation, replaceLocation } from '../routing/location';
import { ToggleGroup } from '../ui/controls';
import { bytes, counted, duration, number, percent } from '../ui/format';
import { Badge, Card, EmptyState, Heading } from '../ui/layout';
import { useStore } from '../ui/store';
import { Chart } from './chart';
import { runningTotal } from './series';

const STEPS = 60;
const WINDOWS = [
  [60, '1 min'],
  [900, '15 min'],
  [3600, '1 hour'],
  [86400, '1 day'],
  [604800, '1 week'],
] as const;

function WorkloadCharts({ overview }: { overview: Overview }): VNode {
  const { queued, running } = overview;
  const [requests, reused] = [runningTotal(overview.requests), runningTotal(overview.reused)];
  const rates = requests.map((count, step) => (count ? (reused[step] ?? 0) / count : 0));
  const saved = runningTotal(overview.cpu_seconds_saved);
  const requestCount = requests.at(-1) ?? 0;
  return (
    <div class="tiles">
      <Chart
        title="Queue depth"
        headline={number(queued.last)}
        detail="waiting"
        values={queued.means}
        span={overview}
        format={number}
        tone="waiting"
      />
      <Chart
        title="Running"
        headline={number(running.last)}
        detail={running.last === 1 ? 'container' : 'containers'}
        values={running.means}
        span={overview}
        format={number}
        tone="active"
      />
      <Chart
        title="Reuse rate"
        headline={requestCount ? percent(rates.at(-1) ?? 0) : '–'}
        detail={
          requestCount
            ? `${number(reused.at(-1) ?? 0)} of ${counted(requestCount, 'request')}`
            : 'no requests'
        }
        values={rates}
        span={overview}
        format={percent}
        tone="reuse"
        top={1}
      />
      <Chart
        title="Compute saved"
        headline={duration(saved.at(-1) ?? 0)}
        detail="of CPU time"
        values={saved}
        span={overview}
        format={duration}
        tone="good"
      />
    </div>
  );
}

const Host = ({ host, span }: { host: HostLoad; span: Overview }): VNode => (
  <li class="host">
    <div>
      <h3>{host.name}</h3>
      <Badge tone={host.present ? 'good' : 'neutral'}>{host.present ? 'Present' : 'Absent'}</Badge>{' '}
      {host.drained && <Badge tone="waiting">Drained</Badge>}
    </div>
    <Chart
      title="CPUs"
      headline={number(host.vcpus.last)}
      detail={`of ${number(host.capacity.vcpus)} allocated`}
      values={host.vcpus.means}
      span={span}
      format={number}
      tone="active"
      top={host.capacity.vcpus}
    />
    <Chart
      title="Memory"
      headline={bytes(host.ram.last)}
      detail={`of ${bytes(host.capacity.ram)} allocated`}
      values={host.ram.means}
      span={span}
      format={bytes}
      tone="active"
      top={host.capacity.ram}
    />
  </li>
);

const Hosts = ({ hosts, span }: { hosts: HostLoad[]; span: Overview }): VNode => (
  <Card title="Hosts" flush>
    {hosts.length === 0 ? (
      <EmptyState icon="applications" title="No executor is present">
        Requests wait until one joins.
      </EmptyState>
    ) : (
      <ul class="divided">
        {hosts.map((host) => (
          <Host key={host.uuid} host={host} span={span} />
        ))}
      </ul>
    )}
  </Card>
);

export function OverviewPage(): VNode {
  const { query } = useStore(currentLocation);
  const [window] = WINDOWS.find(([seconds]) => String(seconds) === query.window) ?? WINDOWS[1];
  const overview = useResource(
    String(window),
    ({ at, signal }) => get<Overview>('/v1/overview', { window, steps: STEPS, as_of: at }, { signal }),
    { everyMs: (window * 1000) / STEPS },
  );
  const latest = useResource('latest', ({ at, signal }) =>
    get<RequestPage>('/v1/requests', { limit: 6, as_of: at }, { signal }),
  );
  return (
    <>
      <Heading title="Overview">
        <ToggleGroup
          label="Span of time"
          options={WINDOWS}
          value={window}
          onChange={(seconds) => replaceLocation(withQueryChanges({ window: String(seconds) }))}
        />
      </Heading>
      <Loaded from={overview}>
        {(data) => (
          <div class="stack">
            <WorkloadCharts overview={data} />
            {data.hosts && <Hosts hosts={data.hosts} span={data} />}
          </div>
        )}
      </Loaded>
      <Card title="Latest requests" actions={<a href={linkTo(['requests'])}>All requests</a>} flush>
        <Loaded from={latest}>
          {({ items }) => (items.length ? <RequestTable items={items} /> : <NoRequests />)}
        </Loaded>
      </Card>
    </>
  );
}

import type { ContainerStart, Overall, ShareInUse, SimulationReport, Waits } from '@reprise/domain';
import { withSizes } from '../outcomes/shortages';
import { counted, formatSeconds, formatTime } from '../terminal/format';
import { print, printable, printTable } from '../terminal/output';

const MAX_NAMED = 20;
const MAX_HOSTS = 20;

type Compared<T> = Record<'recorded' | 'simulated', T>;

const beside = <T>({ recorded, simulated }: Compared<T>, show: (side: T) => string | number): string =>
  `${show(recorded)} → ${show(simulated)}`;

const secondsOrDash = (seconds: number | null): string => (seconds === null ? '-' : formatSeconds(seconds));

const rowOfWaits = (name: string, requests: number, sides: Compared<Waits>): string[] => [
  name,
  String(requests),
  beside(sides, (side) => secondsOrDash(side.median_wait_seconds)),
  beside(sides, (side) => secondsOrDash(side.p95_wait_seconds)),
  beside(sides, (side) => side.never_started),
];

const rowOfUse = (name: string, sides: Compared<ShareInUse | null>): string[] => [
  name,
  ...(['vcpus', 'ram', 'gpus'] as const).map((resource) =>
    beside(sides, (side) => {
      const share = side?.[resource] ?? null;
      return share === null ? '-' : `${Math.round(share * 100)}%`;
    }),
  ),
];

export function printReport(report: SimulationReport): void {
  const { since, until, requests, policy, users, hosts, recorded, simulated } = report;
  print(`${counted(requests, 'request')} from ${formatTime(since)} to ${formatTime(until)}.`);
  if (requests === 0) return;
  print(
    `Order ${policy.order}, half-life ${formatSeconds(policy.half_life_seconds)}, preemption ${policy.preemption ? 'on' : 'off'}. Each pair is recorded → simulated.`,
  );
  print('');
  printTable([
    ['USER', 'REQUESTS', 'MEDIAN WAIT', 'P95 WAIT', 'NEVER STARTED'],
    ...users.map((user) => rowOfWaits(user.username, user.requests, user)),
    rowOfWaits('(all)', requests, report),
  ]);
  print('');
  printTable([
    ['HOST', 'CPU USE', 'MEMORY USE', 'GPU USE'],
    ...(hosts.length > MAX_HOSTS ? [] : hosts).map((host) => rowOfUse(host.name, host)),
    rowOfUse(hosts.length > MAX_HOSTS ? `(all ${hosts.length})` : '(all)', {
      recorded: recorded.use,
      simulated: simulated.use,
    }),
  ]);
  print('');
  const finish = ({ finished_at: time, started }: Overall): string =>
    time
      ? `${formatTime(time)} (after ${formatSeconds((Date.parse(time) - Date.parse(since)) / 1000)})`
      : started > 0
        ? 'unfinished'
        : '-';
  print(`Finished: ${beside(report, finish)}`);
  if (recorded.interrupted + simulated.interrupted > 0)
    print(`Runs that were interrupted: ${beside(report, (side) => side.interrupted)}`);
  if (report.estimated_run_times > 0)
    print(
      `Run times are estimated for ${counted(report.estimated_run_times, 'container')} that the log has no whole run of.`,
    );
  if (report.limits_changed)
    print("Limits and weights are today's, and were different at the time: --recorded-limits replays those.");
  if (report.skipped_events > 0)
    print(`${counted(report.skipped_events, 'damaged event')} could not be read: see "reprise verify".`);
  printNeverStarted(report);
}

/** Those that really did start come first, because the settings that were tried are the cause. */
function printNeverStarted({
  never_started: named,
  simulated: { never_started: count },
}: SimulationReport): void {
  if (count === 0) return;
  print('');
  print(
    `The simulation finishes without ${counted(count, 'request')} that never start${count === 1 ? 's' : ''}:`,
  );
  const shown = named
    .toSorted((a, b) => Number(b.recorded_start) - Number(a.recorded_start))
    .slice(0, MAX_NAMED);
  for (const { request, username, reason } of shown)
    print(printable(`  ${request} (${username}): ${withSizes(reason)}`));
  if (count > shown.length)
    print(
      `  and ${count - shown.length} more; --json names ${count > named.length ? named.length : 'them all'}`,
    );
}

export function printStarts(starts: ContainerStart[]): void {
  const cellsOf = (start: ContainerStart['recorded']): string[] =>
    start ? [`${start.started_at.slice(0, 23).replace('T', ' ')}Z`, start.host] : ['-', '-'];
  printTable([
    ['CONTAINER', 'USER', 'RECORDED START', 'HOST', 'SIMULATED START', 'HOST'],
    ...starts.map(({ container, username, recorded, simulated }) => [
      container,
      username,
      ...cellsOf(recorded),
      ...cellsOf(simulated),
    ]),
  ]);
  print('');
}

import type { NodeRecord, StackStatus } from '@reprise/replies';
import type { Target } from '../connection/connect';
import { counted, formatBytes } from '../terminal/format';

/** What `reprise status --json` prints. What could not be learnt is null. */
export interface StatusReport {
  state: 'up' | 'unhealthy' | 'unauthenticated' | 'not-ready' | 'down';
  problems: string[];
  source: Target['source'];
  url: string | null;
  data_dir: string | null;
  pid: number | null;
  user: StackStatus['user'] | null;
  work: StackStatus['work'];
  executors: StackStatus['executors'];
  set_aside: number | null;
}

const MAX_EXECUTORS_SHOWN = 10;

const SOURCES = { variables: ' (from REPRISE_URL)', login: ' (from "reprise login")', 'data-dir': '' };

/** A label and a value for each line. */
export function statusRows(report: StatusReport): string[][] {
  const {
    state,
    problems,
    source,
    url,
    data_dir: dataDir,
    pid,
    user,
    work,
    executors,
    set_aside: setAside,
  } = report;
  const rows = (label: string, ...values: (string | null)[]): string[][] =>
    values.filter((value) => value !== null).map((value, index) => [index === 0 ? `${label}:` : '', value]);
  const whose = user?.is_admin ? 'Work' : 'Your work';
  return [
    ...rows('Status', state === 'up' ? 'up and healthy' : state.replace('-', ' ')),
    ...rows('Cause', ...problems),
    ...rows('Address', url && url + SOURCES[source]),
    ...rows('Data', dataDir && dataDir + (pid ? ` (process ${pid})` : '')),
    ...rows('User', user && user.username + (user.is_admin ? ' (administrator)' : '')),
    ...rows(whose, work && `${work.running} running, ${work.queued} queued, ${work.waiting} waiting`),
    ...rows('Executors', ...(executors ? executorLines(executors) : [])),
    ...rows('Set aside', setAside === null ? null : describeSetAside(setAside)),
  ];
}

const describeSetAside = (count: number): string =>
  count === 0 ? 'nothing' : `${counted(count, 'object')}; "reprise set-aside" says why`;

function executorLines({ ready, items = [] }: NonNullable<StackStatus['executors']>): string[] {
  const more = items.length - MAX_EXECUTORS_SHOWN;
  return [
    ready === 0 ? 'none is ready, so nothing new can start' : `${ready} ready`,
    ...items.slice(0, MAX_EXECUTORS_SHOWN).map(describeExecutor),
    ...(more > 0 ? [`and ${more} more, which "reprise nodes" lists`] : []),
  ];
}

function describeExecutor({ name, state, load, capacity }: NodeRecord): string {
  const use = [
    `${load.vcpus} of ${counted(capacity.vcpus, 'CPU')}`,
    `${formatBytes(load.ram)} of ${formatBytes(capacity.ram)}`,
    ...(capacity.gpus > 0 ? [`${load.gpus} of ${counted(capacity.gpus, 'GPU')}`] : []),
  ];
  return `${name} (${state}) uses ${use.join(', ')}`;
}

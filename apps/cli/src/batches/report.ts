import type { Api, BatchRequest, BatchStatus, ContainerRecord, RequestRecord } from '@reprise/client';
import { ramAfterKill } from '@reprise/domain';
import { inParallel } from '@reprise/platform';
import { endOf } from '../outcomes/log-tail';
import { memoryValue } from '../outcomes/resource-use';
import { formatBytes } from '../terminal/format';
import { listByUuid, requestsOf } from './calls';
import { inFileWords } from './file-words';
import { roundRobin } from './grouping';

/** How many failures are looked into. Each takes up to three calls. */
const MAX_EXPLAINED = 40;
const EXPLAINED_AT_ONCE = 8;

export interface Failure {
  local_name: string;
  group: string | null;
  uuid: string;
  reason: string;
  /** The last lines of its standard error. */
  stderr: string[];
  /** The last lines of its standard output, if `stderr` has no text. */
  stdout: string[];
}

/** What became of a batch. It is what `--json` prints. */
export interface Report extends BatchStatus {
  requests: BatchRequest[];
  /** Some of the requests that failed: see `failuresToExplain`. */
  failures: Failure[];
  /** Successes that no other request will be given. */
  not_reusable: Pick<Failure, 'local_name' | 'uuid' | 'reason'>[];
}

export const hasFailed = ({ state }: BatchRequest): boolean => state === 'failed';

/** Steps take turns, and so do a step's exit codes, so that a frequent failure does not hide a rare one. */
export function failuresToExplain(requests: BatchRequest[]): BatchRequest[] {
  const varied = roundRobin(requests.filter(hasFailed), ({ group, exit_code: code }) => `${code} ${group}`);
  const chosen = new Set(roundRobin(varied, ({ group }) => group).slice(0, MAX_EXPLAINED));
  return requests.filter((request) => chosen.has(request));
}

export async function reportOn(api: Api, batch: BatchStatus): Promise<Report> {
  const requests = await requestsOf(api, batch.uuid);
  const [failures, notReusable] = await Promise.all([
    failuresAmong(api, requests),
    notReusableAmong(api, requests),
  ]);
  return { ...batch, requests, failures, not_reusable: notReusable };
}

async function failuresAmong(api: Api, requests: BatchRequest[]): Promise<Failure[]> {
  const names = new Map(requests.map(({ uuid, local_name }) => [uuid, local_name]));
  const failures: Failure[] = [];
  await inParallel(failuresToExplain(requests).entries(), EXPLAINED_AT_ONCE, async ([index, request]) => {
    const { local_name, group, uuid } = request;
    const { reason, ...lines } = await explain(api, request);
    failures[index] = { local_name, group, uuid, reason: inFileWords(reason, names), ...lines };
  });
  return failures;
}

async function explain(
  api: Api,
  { uuid, container_uuid }: BatchRequest,
): Promise<Pick<Failure, 'reason' | 'stderr' | 'stdout'>> {
  if (!container_uuid) {
    const request = await api.get<RequestRecord>('container_requests', uuid, { select: ['blocked_reason'] });
    return { reason: request.blocked_reason ?? 'it got no container', stderr: [], stdout: [] };
  }
  const [container, stderr] = await Promise.all([
    api.get<ContainerRecord>('containers', container_uuid),
    endOf(api, container_uuid, 'stderr'),
  ]);
  const reason = reasonOf(container);
  if (stderr.some((line) => line.trim() !== '')) return { reason, stderr, stdout: [] };
  return { reason, stderr: [], stdout: await endOf(api, container_uuid, 'stdout') };
}

function reasonOf({
  state,
  exit_code: code,
  out_of_memory,
  runtime_constraints: { ram },
  runtime_status: status,
}: ContainerRecord): string {
  if (out_of_memory)
    return `exit code ${code}; it ran out of memory at ${formatBytes(ram)}, so try "memory: ${memoryValue(ramAfterKill(ram))}"`;
  if (state === 'Complete') return `exit code ${code}`;
  return typeof status.error === 'string' ? status.error : 'it did not complete';
}

async function notReusableAmong(api: Api, requests: BatchRequest[]): Promise<Report['not_reusable']> {
  const ran = requests.filter(({ state, reused }) => state === 'succeeded' && !reused);
  const containers = await listByUuid<ContainerRecord>(
    api,
    'containers',
    ran.map((request) => request.container_uuid),
    ['not_reusable_reason'],
  );
  return ran.flatMap(({ local_name, uuid, container_uuid }) => {
    const reason = containers.get(container_uuid ?? '')?.not_reusable_reason;
    return reason ? [{ local_name, uuid, reason }] : [];
  });
}

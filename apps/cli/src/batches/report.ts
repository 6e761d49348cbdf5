import type { Api, BatchRequest, BatchStatus, ContainerRecord, RequestRecord } from '@reprise/client';
import { endOfStandardError } from '../outcomes/log-tail';
import { listByUuid, requestsOf } from './calls';

/** How many failures are looked into. */
const MAX_EXPLAINED = 10;

export interface Failure {
  local_name: string;
  uuid: string;
  reason: string;
  /** The last lines of its standard error. */
  stderr: string[];
}

/** What became of a batch. It is what `--json` prints. */
export interface Report extends BatchStatus {
  requests: BatchRequest[];
  /** The first few of the requests that failed. */
  failures: Failure[];
  /** Successes that no other request will be given. */
  not_reusable: Omit<Failure, 'stderr'>[];
}

export const hasFailed = ({ state }: BatchRequest): boolean => state === 'failed';

export async function reportOn(api: Api, batch: BatchStatus): Promise<Report> {
  const requests = await requestsOf(api, batch.uuid);
  const explained = requests.filter(hasFailed).slice(0, MAX_EXPLAINED);
  const [failures, notReusable] = await Promise.all([
    Promise.all(explained.map((request) => explain(api, request))),
    notReusableAmong(api, requests),
  ]);
  return { ...batch, requests, failures, not_reusable: notReusable };
}

async function explain(api: Api, { local_name, uuid, container_uuid }: BatchRequest): Promise<Failure> {
  if (!container_uuid) {
    const request = await api.get<RequestRecord>('container_requests', uuid, { select: ['blocked_reason'] });
    return { local_name, uuid, reason: request.blocked_reason ?? 'it got no container', stderr: [] };
  }
  const [container, stderr] = await Promise.all([
    api.get<ContainerRecord>('containers', container_uuid),
    endOfStandardError(api, container_uuid),
  ]);
  return { local_name, uuid, reason: reasonOf(container), stderr };
}

function reasonOf({
  state,
  exit_code: code,
  out_of_memory,
  runtime_status: status,
}: ContainerRecord): string {
  if (state === 'Complete') return `exit code ${code}${out_of_memory ? '; it ran out of memory' : ''}`;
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

import {
  isTransient,
  persistently,
  resuming,
  type Api,
  type BatchPage,
  type BatchRequest,
  type BatchRequestPage,
  type BatchRequestState,
  type BatchStatus,
} from '@reprise/client';
import { unavailable } from '@reprise/domain';
import { inParallel, messageOf } from '@reprise/platform';
import type { Connection } from '../connection/connection';
import { say } from '../terminal/output';

/** Long enough for a stack to restart. */
const RETRY_MS = 120_000;
const BATCHES_IN_A_PAGE = 100;
const REQUESTS_IN_A_PAGE = 1000;
/** As many as fit well in a URL. */
const UUIDS_IN_A_FILTER = 500;
const LISTS_AT_ONCE = 3;

export interface RequestFilter {
  state?: BatchRequestState;
  group?: string;
  /** At most this many. */
  limit?: number;
}

/** Retries work that is safe to repeat while the stack is away, and says so once. */
export function retrying<T>(attempt: () => Promise<T>, signal?: AbortSignal): Promise<T> {
  let announced = false;
  const announce = (error: unknown): never => {
    if (isTransient(error) && !announced) say(`${messageOf(error)}; trying again`);
    announced = true;
    throw error;
  };
  return persistently(() => attempt().catch(announce), { forMs: RETRY_MS, signal });
}

export const readBatch = (api: Api, uuid: string): Promise<BatchStatus> =>
  api.http.json('GET', `/v1/batches/${uuid}`);

/** The newest batches first. A chain is listed as its last batch. */
export async function listBatches(api: Api, limit: number): Promise<BatchStatus[]> {
  const batches: BatchStatus[] = [];
  let before: string | null | undefined;
  while (before !== null && batches.length < limit) {
    const query = { before, limit: Math.min(BATCHES_IN_A_PAGE, limit - batches.length) };
    const page = await api.http.json<BatchPage>('GET', '/v1/batches', { query });
    batches.push(...page.items);
    before = page.next;
  }
  return batches;
}

export const cancelBatch = (api: Api, uuid: string): Promise<BatchStatus> =>
  api.http.json('POST', `/v1/batches/${uuid}/cancel`);

/** Cancels a batch, and says whether there was anything left to cancel. */
export async function cancelUnlessEnded(
  api: Api,
  uuid: string,
): Promise<{ record: BatchStatus; cancelled: boolean }> {
  const before = await readBatch(api, uuid);
  if (before.state !== 'Running') return { record: before, cancelled: false };
  const record = await cancelBatch(api, uuid);
  return { record, cancelled: record.state !== 'Succeeded' };
}

/** A batch as it is now, and after each change until it has ended. `onBreak` is called once for each outage. */
export function watchBatch(
  connection: Connection,
  uuid: string,
  onBreak: () => void,
): AsyncGenerator<BatchStatus> {
  let connected = true;
  return resuming(async function* () {
    try {
      for await (const line of connection.api.http.lines(`/v1/batches/${uuid}/watch`)) {
        connected = true;
        if (!line) continue;
        const batch = JSON.parse(line) as BatchStatus;
        yield batch;
        if (batch.state !== 'Running') return;
      }
      throw unavailable('the gateway closed the stream');
    } catch (error) {
      if (connected && isTransient(error)) onBreak();
      connected = false;
      connection.refresh();
      throw error;
    }
  });
}

export async function requestsOf(
  api: Api,
  uuid: string,
  { limit = Infinity, ...filter }: RequestFilter = {},
): Promise<BatchRequest[]> {
  const requests: BatchRequest[] = [];
  let after: string | null | undefined;
  while (after !== null && requests.length < limit) {
    const query = { ...filter, after, limit: Math.min(REQUESTS_IN_A_PAGE, limit - requests.length) };
    const page = await api.http.json<BatchRequestPage>('GET', `/v1/batches/${uuid}/requests`, { query });
    requests.push(...page.items);
    after = page.next;
  }
  return requests;
}

/** Some attributes of many records, by UUID, in few calls. A record that a list leaves out is missing. */
export async function listByUuid<T extends { uuid: string }>(
  api: Api,
  resource: string,
  uuids: (string | null)[],
  attributes: (keyof T)[],
): Promise<Map<string, T>> {
  const distinct = [...new Set(uuids)].filter((uuid) => uuid !== null);
  const pages = Array.from({ length: Math.ceil(distinct.length / UUIDS_IN_A_FILTER) }, (_, page) =>
    distinct.slice(page * UUIDS_IN_A_FILTER, (page + 1) * UUIDS_IN_A_FILTER),
  );
  const records = new Map<string, T>();
  await inParallel(pages, LISTS_AT_ONCE, async (page) => {
    const { items } = await api.list<T>(resource, {
      filters: [['uuid', 'in', page]],
      select: ['uuid', ...attributes],
      limit: page.length,
      count: 'none',
    });
    for (const item of items) records.set(item.uuid, item);
  });
  return records;
}

import type { Api, List, RequestRecord } from '@reprise/client';
import type { RequestPage, RequestSummary } from '@reprise/replies';
import { resolveUser } from '../accounts/users';
import { resolveId } from '../ids/resolve';
import { hasFilters, type ListOptions } from './options';

const PAGE_SIZE = 200;

/** The first `count` requests that pass the filters, the newest first. */
export async function findRequests(api: Api, options: ListOptions, count: number): Promise<RequestSummary[]> {
  const { state, label, name, user, batch, search, since, until, at } = options;
  const filters = {
    state: state?.join(),
    labels: label,
    name,
    user: user && (await resolveUser(api, user)),
    batch: batch && (await resolveId(api, batch, { kinds: ['batch'] })),
    search,
    since,
    until,
    as_of: at,
  };
  const found: RequestSummary[] = [];
  let before: string | null | undefined =
    options.before && (await resolveId(api, options.before, { kinds: ['request'] }));
  while (before !== null && found.length < count) {
    const query = { ...filters, before, limit: Math.min(count - found.length, PAGE_SIZE) };
    const page: RequestPage = await api.http.json('GET', '/v1/requests', { query });
    // A gateway whose summaries lack this member also ignores the filters, and the list may be fed to `cancel`.
    if (hasFilters(options) && page.items.some((item) => !Object.hasOwn(item, 'waiting')))
      throw new Error('The gateway is too old to filter requests in this way. Upgrade the stack.');
    found.push(...page.items);
    before = page.next;
  }
  return found;
}

/** The whole records of requests that are in order, the newest first. */
export async function recordsOf(api: Api, uuids: string[], { at }: ListOptions): Promise<RequestRecord[]> {
  const records: RequestRecord[] = [];
  for (let start = 0; start < uuids.length;) {
    const some = uuids.slice(start, start + PAGE_SIZE);
    const filters = [['uuid', 'in', some]];
    const query = {
      kind: 'request',
      filters,
      order: ['created_at desc'],
      limit: PAGE_SIZE,
      count: 'none',
      as_of: at,
    };
    const { items } = await api.http.json<List<RequestRecord>>('GET', '/v1/objects', { query });
    records.push(...items);
    // A page of large records ends early.
    start += some.indexOf(items.at(-1)?.uuid ?? '') + 1 || some.length;
  }
  return records;
}

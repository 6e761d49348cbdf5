import type { Api, CommonRecord } from '@reprise/client';
import { isRefusal, kindOf } from '@reprise/domain';
import { connect } from '../connection/connect';
import { resolveId } from '../ids/resolve';
import { formatTime } from '../terminal/format';
import type { CommonOptions } from '../terminal/options';
import { printJson, say } from '../terminal/output';

type Scheduled = CommonRecord & { delete_at: string | null };

const SELECT = ['uuid', 'name', 'portable_data_hash', 'trash_at', 'delete_at'];
/** The server moves a time in the past up to the time of trashing, so the two clocks need not agree. */
const LONG_AGO = '2000-01-01T00:00:00Z';

export function trash(ids: string[], options: CommonOptions & { now?: boolean }): Promise<void> {
  const changes = { is_trashed: true, delete_at: options.now ? LONG_AGO : undefined };
  return reschedule(ids, changes, options, ({ uuid, delete_at: time }) =>
    options.now || !time
      ? `deleted ${uuid}`
      : `trashed ${uuid}, which can be brought back until ${formatTime(time)}`,
  );
}

export function untrash(ids: string[], options: CommonOptions): Promise<void> {
  return reschedule(ids, { is_trashed: false }, options, ({ uuid }) => `brought back ${uuid}`);
}

async function reschedule(
  ids: string[],
  changes: { is_trashed: boolean; delete_at?: string },
  options: CommonOptions,
  describe: (collection: Scheduled) => string,
): Promise<void> {
  const api = connect(options);
  const collections = new Set<string>();
  const includeTrash = !changes.is_trashed || changes.delete_at !== undefined;
  // Look up every id first, so that one bad id leaves all of the collections unchanged.
  for (const id of ids) {
    const uuid = await resolveId(api, id, {
      kinds: ['collection', 'request'],
      destructive: true,
      includeTrash,
    });
    for (const found of await collectionsOf(api, uuid)) collections.add(found);
  }
  const records: Scheduled[] = [];
  for (const uuid of collections) {
    const call = { json: changes, query: { select: SELECT, ensure_unique_name: true } };
    const record = await api.http.json<Scheduled>('PUT', `/arvados/v1/collections/${uuid}`, call);
    records.push(record);
    if (!options.json) say(describe(record));
  }
  if (options.json) printJson(records);
}

async function collectionsOf(api: Api, uuid: string): Promise<string[]> {
  const find = (id: string): Promise<Scheduled> =>
    api.get('collections', id, { include_trash: true, select: SELECT });
  if (kindOf(uuid) === 'collection') return [(await find(uuid)).uuid];
  if (kindOf(uuid) !== 'request') throw new Error(`${uuid} is not the UUID of a collection or a request.`);

  const request = await api.get<{ output_uuid: string | null; log_uuid: string | null }>(
    'container_requests',
    uuid,
  );
  const existing: string[] = [];
  for (const id of [request.output_uuid, request.log_uuid]) {
    try {
      if (id) existing.push((await find(id)).uuid);
    } catch (error) {
      if (!isRefusal(error, 'not-found')) throw error;
    }
  }
  if (existing.length === 0) throw new Error(`${uuid} has no output or log collection.`);
  return existing;
}

import os from 'node:os';
import type { List } from '@reprise/client';
import { connect } from '../connection/connect';
import { formatCommand } from '../terminal/format';
import type { Candidate, IdKind } from './suggestions';

const LIMIT = 20;
/** The user is waiting at the prompt. */
const TIME_LIMIT_MS = 2000;
/** Candidates go onto the command line unquoted, so each must mean nothing to a shell, whatever a gateway sends. */
const PLAIN_WORD = /^[a-z\d][\w./-]*$/i;

/** Whole records can be large. The kinds with an `owner_uuid` here are those that take short ids. */
const SELECTED: Record<IdKind, (keyof Item)[]> = {
  request: ['uuid', 'owner_uuid', 'name', 'command'],
  container: ['uuid', 'owner_uuid', 'command'],
  batch: ['uuid', 'owner_uuid', 'name'],
  application: ['uuid', 'name'],
  executor: ['uuid', 'name'],
  user: ['username'],
};

interface Item {
  uuid: string;
  owner_uuid?: string;
  name?: string | null;
  username?: string;
  command?: string[] | null;
}

/**
 * One candidate for each item that has an id which starts with `prefix`: its UUID, or else its name, or else the
 * UUID's last part. A name is an id only of `user`'s own objects.
 */
export function candidatesAmong(items: Item[], prefix: string, user: string): Candidate[] {
  const candidates = new Map<string, Candidate>();
  for (const { uuid, owner_uuid: owner, name, username, command } of items) {
    const ids = username ? [username] : [uuid, owner === user && name, owner && uuid.split('-').at(-1)];
    const text = ids.find((id) => id && PLAIN_WORD.test(id) && id.startsWith(prefix));
    if (text && !candidates.has(text))
      candidates.set(text, { text, description: String(name ?? formatCommand(command ?? [])) });
  }
  return [...candidates.values()];
}

/** The newest objects of a kind whose ids start with `prefix`. None, if the stack fails or is slow. */
export async function recentIds(kind: IdKind, prefix: string, dataDir?: string): Promise<Candidate[]> {
  if (prefix !== '' && !PLAIN_WORD.test(prefix)) return [];
  try {
    const { http } = connect({ dataDir: dataDir?.replace(/^~(?=\/|$)/, os.homedir()) });
    const signal = AbortSignal.timeout(TIME_LIMIT_MS);
    const query = { kind, select: SELECTED[kind], order: ['created_at desc'], limit: LIMIT, count: 'none' };
    const [{ items }, user] = await Promise.all([
      http.json<List<Item>>('GET', '/v1/objects', { query, signal }),
      http.json<Item>('GET', '/arvados/v1/users/current', { signal }),
    ]);
    return candidatesAmong(items, prefix, user.uuid);
  } catch {
    return [];
  }
}

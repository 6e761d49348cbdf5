import os from 'node:os';
import type { List } from '@reprise/client';
import { connect } from '../connection/connect';
import { formatCommand } from '../terminal/format';
import type { Candidate, IdKind } from './suggestions';

const LIMIT = 20;
/** The user is waiting at the prompt. */
const TIME_LIMIT_MS = 2000;
/** Candidates go onto the command line unquoted, so each must mean nothing to a shell, whatever a gateway sends. */
const PLAIN_WORD = /^[a-z\d][\w.-]*$/i;

/** Whole records can be large. */
const SELECTED: Record<IdKind, (keyof Item)[]> = {
  request: ['uuid', 'name', 'command'],
  container: ['uuid', 'command'],
  batch: ['uuid', 'name'],
  application: ['uuid', 'name'],
  executor: ['uuid', 'name'],
  user: ['username'],
};

interface Item {
  uuid: string;
  name?: string | null;
  username?: string;
  command?: string[] | null;
}

/** The newest objects of a kind whose ids start with `prefix`. None, if the stack fails or is slow. */
export async function recentIds(kind: IdKind, prefix: string, dataDir?: string): Promise<Candidate[]> {
  if (prefix !== '' && !PLAIN_WORD.test(prefix)) return [];
  try {
    const { http } = connect({ dataDir: dataDir?.replace(/^~(?=\/|$)/, os.homedir()) });
    const { items } = await http.json<List<Item>>('GET', '/v1/objects', {
      query: { kind, select: SELECTED[kind], order: ['created_at desc'], limit: LIMIT, count: 'none' },
      signal: AbortSignal.timeout(TIME_LIMIT_MS),
    });
    return items
      .map(({ uuid, name, username, command }) => ({
        text: username ?? uuid,
        description: String(name ?? formatCommand(command ?? [])),
      }))
      .filter(({ text }) => PLAIN_WORD.test(text) && text.startsWith(prefix));
  } catch {
    return [];
  }
}

import { resuming, type Api, type CommonRecord } from '@reprise/client';
import { clusterOf, isUuid, systemUser, unavailable, type LogEvent } from '@reprise/domain';
import type { EventList } from '@reprise/history';
import { connect } from '../connection/connect';
import { resolveId } from '../ids/resolve';
import type { CommonOptions } from '../terminal/options';
import { print, printable, say } from '../terminal/output';
import { positionIn } from '../terminal/times';
import { cellsOf, HEADINGS } from './event-table';

export interface EventOptions extends CommonOptions {
  object?: string[];
  type?: string[];
  user?: string;
  after?: string;
  since?: string;
  until?: string;
  limit?: number;
  follow?: boolean;
}

type Query = Record<string, unknown>;

/** Column widths are fixed, because rows are printed as they arrive. */
const WIDTHS = [8, 24, 27, 25];

const lineOf = (cells: string[]): string =>
  printable(
    cells
      .map((cell, column) => cell.padEnd(WIDTHS[column] ?? 0))
      .join('  ')
      .trimEnd(),
  );

async function userUuid(api: Api, user: string): Promise<string> {
  if (isUuid(user)) return user;
  // Lists do not include the system user.
  if (user === 'root') return systemUser(clusterOf((await api.get<CommonRecord>('users', 'current')).uuid));
  const [found] = await api.all<CommonRecord>('users', [['username', '=', user]]);
  if (!found) throw new Error(`--user: there is no user called ${user}.`);
  return found.uuid;
}

async function* listEvents({ http }: Api, query: Query): AsyncGenerator<LogEvent> {
  for (;;) {
    const { items, position, until } = await http.json<EventList>('GET', '/v1/events', { query });
    yield* items;
    if (position >= until) return;
    query = { ...query, since: undefined, after: position, until };
  }
}

/** Follows the event stream, and resumes after the last event if the connection breaks. */
function followEvents({ http }: Api, query: Query): AsyncIterable<LogEvent> {
  const headers: Record<string, string> = {};
  return resuming(async function* () {
    let id = '';
    for await (const line of http.lines('/v1/events', { query: { ...query, follow: true }, headers })) {
      if (line.startsWith('id: ')) id = line.slice('id: '.length);
      if (line.startsWith('data: ')) yield JSON.parse(line.slice('data: '.length)) as LogEvent;
      if (!line.startsWith('id: ')) headers['last-event-id'] = id;
    }
    throw unavailable('the gateway closed the stream');
  });
}

/** The gateway's `since` takes only a time, so a position becomes `after`. */
function startOf({ after, since }: EventOptions): Query {
  const position = since === undefined || after !== undefined ? undefined : positionIn(since);
  return position === undefined ? { after, since } : { after: Math.max(position - 1, 0) };
}

export async function events(options: EventOptions): Promise<void> {
  const api = connect(options);
  const { until, limit, follow } = options;
  const user = options.user && (await userUuid(api, options.user));
  const objects = options.object?.flatMap((list) => list.split(',')).map((id) => resolveId(api, id));
  const query = {
    object: objects && (await Promise.all(objects)).join(),
    type: options.type?.join(),
    user,
    ...startOf(options),
    until,
  };
  let count = 0;
  for await (const event of follow ? followEvents(api, query) : listEvents(api, { ...query, limit })) {
    if (count === 0 && !options.json) print(lineOf(HEADINGS));
    print(options.json ? JSON.stringify(event) : lineOf(cellsOf(event)));
    if (++count === limit) break;
  }
  if (count === 0 && !options.json) say('there are no such events');
}

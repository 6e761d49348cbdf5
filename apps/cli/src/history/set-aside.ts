import type { SetAsideList, SetAsideRetried } from '@reprise/set-aside';
import { connect } from '../connection/connect';
import { formatRelativeTime } from '../terminal/format';
import type { CommonOptions } from '../terminal/options';
import { printJson, printTable, say } from '../terminal/output';

export async function listSetAside(options: CommonOptions): Promise<void> {
  const list = await connect(options).http.json<SetAsideList>('GET', '/v1/set-aside');
  if (options.json) printJson(list);
  else if (list.items.length === 0) say('nothing is set aside');
  else printList(list);
}

export async function retrySetAside(uuid: string | undefined, options: CommonOptions): Promise<void> {
  const { http } = connect(options);
  const result = await http.json<SetAsideRetried>('POST', '/v1/set-aside/retry', { query: { uuid } });
  if (result.items_available > 0) process.exitCode = 1;
  if (options.json) return printJson(result);
  if (result.tried === 0) return say('nothing is set aside');
  say(`tried ${result.tried} again; still set aside: ${result.items_available}`);
  if (result.items.length > 0) printList(result);
}

function printList({ items, items_available: available }: SetAsideList): void {
  const rows = items.map(({ uuid, follower, since, cause }) => [
    uuid,
    follower,
    formatRelativeTime(since),
    cause,
  ]);
  printTable([['OBJECT', 'BY', 'SINCE', 'CAUSE'], ...rows]);
  if (available > items.length)
    say(`${available - items.length} more are not listed; "reprise verify" names them all`);
}

import type { ShareList } from '@reprise/replies';
import { resolveUser } from '../accounts/users';
import { connect } from '../connection/connect';
import { formatBytes } from '../terminal/format';
import type { CommonOptions } from '../terminal/options';
import { printJson, printTable, say } from '../terminal/output';

const percent = (share: number): string => `${(100 * share).toFixed(1)}%`;
const count = (amount: number): string => String(Number(amount.toFixed(2)));

export async function shares(options: CommonOptions & { user?: string }): Promise<void> {
  const api = connect(options);
  const query = { user: options.user && (await resolveUser(api, options.user)) };
  const list = await api.http.json<ShareList>('GET', '/v1/shares', { query });
  if (options.json) return printJson(list);
  printTable([
    ['USERNAME', 'CPUS', 'MEMORY', 'GPUS', 'RUNNING', 'RECENT', 'WEIGHT', 'SHARE'],
    ...list.items.map(({ username, resources: { vcpus, ram, gpus }, running, recent, weight, share }) => [
      username,
      count(vcpus),
      formatBytes(Math.round(ram)),
      count(gpus),
      percent(running),
      percent(recent),
      String(weight),
      percent(share),
    ]),
  ]);
  if (list.more > 0) say(`${list.more} more users have smaller shares. --user shows any one of them`);
  if (list.order === 'priority') say('The scheduling order is priority, so shares have no effect');
}

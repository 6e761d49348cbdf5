import type { PoisonMessage } from '@reprise/contracts';
import { connect } from '../connection/connect';
import { formatBytes, formatRelativeTime, truncate } from '../terminal/format';
import type { CommonOptions } from '../terminal/options';
import { printJson, printTable, say } from '../terminal/output';

export type PoisonListOptions = CommonOptions & { limit?: number; before?: number };

/** Lists the messages from NATS publishers that intake could not handle. */
export async function listPoisonMessages(options: PoisonListOptions): Promise<void> {
  const query = { limit: options.limit, before: options.before };
  const { items } = await connect(options).http.json<{ items: PoisonMessage[] }>('GET', '/v1/poison', {
    query,
  });
  if (options.json) return printJson(items);
  if (items.length === 0) return say('no poison messages');
  const rows = items.map(({ sequence, handled_at: time, subject, id, bytes, field, cause }) => [
    String(sequence),
    formatRelativeTime(time),
    truncate(subject, 40),
    truncate(id ?? '-', 40),
    formatBytes(bytes),
    field === null ? cause : `${field}: ${cause}`,
  ]);
  printTable([['SEQUENCE', 'HANDLED', 'SUBJECT', 'ID', 'SIZE', 'CAUSE'], ...rows]);
}

import type { PoisonMessage } from '@reprise/contracts';
import { connect } from '../connection/connect';
import type { CommonOptions } from '../terminal/options';
import { formatBytes, formatTime, printJson, printTable, say, shortened } from '../terminal/output';

export type PoisonOptions = CommonOptions & { limit?: number; before?: number };

export async function poison(options: PoisonOptions): Promise<void> {
  const query = { limit: options.limit, before: options.before };
  const { items } = await connect(options).http.json<{ items: PoisonMessage[] }>('GET', '/v1/poison', {
    query,
  });
  if (options.json) return printJson(items);
  if (items.length === 0) return say('no poison messages');
  const rows = items.map(({ sequence, handled_at: time, subject, id, bytes, field, cause }) => [
    String(sequence),
    formatTime(time),
    shortened(subject, 40),
    shortened(id ?? '-', 40),
    formatBytes(bytes),
    field === null ? cause : `${field}: ${cause}`,
  ]);
  printTable([['SEQUENCE', 'HANDLED', 'SUBJECT', 'ID', 'SIZE', 'CAUSE'], ...rows]);
}

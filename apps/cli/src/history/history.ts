import type { LogEvent } from '@reprise/domain';
import { connect } from '../connection/connect';
import type { CommonOptions } from '../terminal/options';
import { printJson, printTable } from '../terminal/output';
import { cellsOf, HEADINGS } from './event-table';

export async function history(uuid: string, options: CommonOptions): Promise<void> {
  const { items } = await connect(options).http.json<{ items: LogEvent[] }>(
    'GET',
    `/v1/history/${encodeURIComponent(uuid)}`,
  );
  if (options.json) return printJson(items);
  printTable([HEADINGS, ...items.map(cellsOf)]);
}

import type { LogEvent } from '@reprise/domain';
import { connect } from '../connection/connect';
import { resolveId } from '../ids/resolve';
import type { CommonOptions } from '../terminal/options';
import { printJson, printTable } from '../terminal/output';
import { cellsOf, HEADINGS } from './event-table';

export async function history(id: string, options: CommonOptions): Promise<void> {
  const api = connect(options);
  const uuid = await resolveId(api, id);
  const { items } = await api.http.json<{ items: LogEvent[] }>(
    'GET',
    `/v1/history/${encodeURIComponent(uuid)}`,
  );
  if (options.json) return printJson(items);
  printTable([HEADINGS, ...items.map(cellsOf)]);
}

import type { Api } from '@reprise/client';
import { formatRelativeTime } from '../terminal/format';
import type { CommonOptions } from '../terminal/options';
import { print, printable, printJson, printTable } from '../terminal/output';
import { readBatch } from './calls';
import { queuedLines } from './queued';
import { reportOn } from './report';
import { stepLines } from './step-lines';
import { problemLines } from './summary';

export async function showBatch(api: Api, uuid: string, { json }: CommonOptions): Promise<void> {
  const report = await reportOn(api, await readBatch(api, uuid));
  if (json) return printJson(report);
  const notes = [...(await queuedLines(api, report)), ...problemLines(report)];
  printTable([
    ['uuid', report.uuid],
    ...(report.name ? [['name', report.name]] : []),
    ['created', formatRelativeTime(report.created_at)],
    ['state', report.state],
  ]);
  for (const lines of [stepLines(report).map(({ text }) => text), notes.map(printable)])
    if (lines.length > 0) print(`\n${lines.join('\n')}`);
}

import type { GarbageReport } from '@reprise/contracts';
import { connect } from '../connection/connect';
import { counted, formatBytes, formatTime } from '../terminal/format';
import type { CommonOptions } from '../terminal/options';
import { print, printJson, say } from '../terminal/output';

export type GcOptions = CommonOptions & { dryRun?: boolean; grace?: number; deletedOutputs?: boolean };

const amount = ({ blocks, bytes }: GarbageReport['removed']): string =>
  `${counted(blocks, 'block')} (${formatBytes(bytes)})`;

export async function collectGarbage(options: GcOptions): Promise<void> {
  const report = await connect(options).http.json<GarbageReport>('POST', '/v1/gc', {
    json: { dry_run: options.dryRun, grace: options.grace, deleted_outputs: options.deletedOutputs },
  });
  if (options.json) return printJson(report);
  const results = `the results of ${counted(report.reclaimed_containers, 'container')}`;
  print(`${report.dry_run ? 'Would remove' : 'Removed'} ${amount(report.removed)}, and ${results}.`);
  print(`In use: ${amount(report.needed)}.`);
  if (report.recent.blocks === 0) return;
  print(`Not in use, but stored or used since ${formatTime(report.idle_since)}: ${amount(report.recent)}.`);
  if (report.held_back_by)
    say(`${report.held_back_by} has been running since then, and may be storing its output`);
  else if (options.grace === undefined) say('a shorter --grace removes those sooner');
}

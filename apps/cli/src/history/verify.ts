import type { Difference, VerifySummary, VerifyReport } from '@reprise/history';
import { connect } from '../connection/connect';
import { counted } from '../terminal/format';
import type { CommonOptions } from '../terminal/options';
import { print, printable, printJson, say } from '../terminal/output';
import { runLongOperation, showProgress, showStatus } from './long-operations';

export interface VerifyOptions extends CommonOptions {
  quick?: boolean;
}

const ADVICE: Record<Difference['in'], string> = {
  log: 'the log is damaged: restore it from a backup',
  'read-models': '"reprise replay" rebuilds the read models',
  blocks: 'restore those blocks from a backup; an export has each as a file under blocks/',
  'set-aside': 'remove the cause, and then run "reprise set-aside retry"',
};

export async function verify(options: VerifyOptions): Promise<void> {
  const differences: Difference[] = [];
  const onReport = (report: Exclude<VerifyReport, VerifySummary>): void => {
    if (!('difference' in report)) return showProgress('Verifying', report);
    const { difference } = report;
    differences.push(difference);
    showStatus('');
    if (!options.json) print(printable(`${difference.in}: ${difference.about}: ${difference.what}`));
  };
  const query = { quick: options.quick };
  const { events, objects, blocks }: VerifySummary = await runLongOperation(
    connect(options),
    '/v1/verify',
    { query },
    onReport,
  );

  if (differences.length > 0) process.exitCode = 1;
  if (options.json) return printJson({ events, objects, blocks, differences });
  const checked = `${counted(events, 'event')}, ${counted(objects, 'object')} and ${counted(blocks, 'block')}`;
  say(
    `checked ${checked}: ${differences.length > 0 ? counted(differences.length, 'difference') : 'no difference'}`,
  );
  for (const place of new Set(differences.map((difference) => difference.in))) say(ADVICE[place]);
}

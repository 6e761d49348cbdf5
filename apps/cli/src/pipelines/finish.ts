import type { Api, BatchStatus } from '@reprise/client';
import { messageOf } from '@reprise/platform';
import { print, printable, printJson, say } from '../terminal/output';
import { retrying } from '../batches/calls';
import { resultsAmong, saveOutputs } from '../files/batch-outputs';
import { reportOn } from '../batches/report';
import { stepLines } from '../batches/step-lines';
import { describeOutcome, listSome, problemLines } from '../batches/summary';
import { emptySteps } from './empty-steps';

export interface FinishOptions {
  json?: boolean;
  /** The folder for the results. */
  output?: string;
}

/** As with `run`, 125 means that the work was cancelled. */
const exitCodeOf = ({ state }: BatchStatus): number =>
  state === 'Succeeded' ? 0 : state === 'Failed' ? 1 : 125;

/** For a batch that has ended: prints its summary, downloads its results, and sets the exit code. */
export async function finish(api: Api, batch: BatchStatus, { json, output }: FinishOptions): Promise<void> {
  const { uuid, counts } = batch;
  if (!json) for (const { text } of stepLines(batch)) print(text);
  const [report, results] = await retrying(async () => {
    const read = await reportOn(api, batch);
    return [read, output ? await resultsAmong(api, read.requests) : []] as const;
  }).catch((error: unknown) => {
    throw new Error(`${messageOf(error)}\n${uuid} has ended: "reprise batch show ${uuid}" says how.`);
  });
  for (const line of problemLines(report)) process.stderr.write(`${printable(line)}\n`);
  const empty = emptySteps(report.requests);
  if (empty.length > 0) say(`${listSome(empty)} wrote nothing to /out, which is a step's only output`);
  say(describeOutcome(report));

  const saved = output ? await saveOutputs(api, uuid, results, output) : undefined;
  if (!output && counts.succeeded > 0) say(`"reprise batch get ${uuid} DIR" downloads the results`);
  if (json) printJson({ ...report, saved });
  process.exitCode = exitCodeOf(batch);
}

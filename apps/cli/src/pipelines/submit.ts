import path from 'node:path';
import type { Api, BatchEntryInput, BatchStatus } from '@reprise/client';
import { parsePipeline, warningsOf } from '@reprise/pipelines';
import { followBatch } from '../batches/follow';
import { Connection } from '../connection/connection';
import { withOutputFolder } from '../files/output-folder';
import { labelOf, readInput } from '../files/read-input';
import { counted, formatCommand } from '../terminal/format';
import { withCleanup } from '../terminal/interruption';
import type { CommonOptions } from '../terminal/options';
import { print, printable, printJson, say } from '../terminal/output';
import { Chain } from './chain';
import { preview, previewLines } from './dry-run';
import { finish } from './finish';
import type { Entries } from './parts';
import { prepareEntries } from './prepare';

export interface SubmitOptions extends CommonOptions {
  output?: string;
  name?: string;
  dryRun?: boolean;
  detach?: boolean;
}

/** A terminal that hangs up cancels nothing, so a dropped connection loses no work. */
const CANCELLING_SIGNALS: NodeJS.Signals[] = ['SIGINT', 'SIGTERM'];

export async function submit(file: string, options: SubmitOptions): Promise<void> {
  const { output, dryRun, detach } = options;
  if (output === '') throw new Error('--output is empty. Give a folder.');
  const pipeline = await parsePipeline(await readInput(file), labelOf(file), process.env);
  for (const warning of warningsOf(pipeline)) say(`warning: ${warning}`);
  const connection = new Connection(options);
  const prepare = (): Promise<Entries<BatchEntryInput>> =>
    prepareEntries(connection.api, pipeline, file, output);
  if (dryRun) return printPreview(connection.api, await prepare(), options);

  const chain = new Chain(connection, options.name ?? pipeline.name ?? path.basename(labelOf(file)));
  const cancelIfInterrupted = <T>(work: () => Promise<T>): Promise<T> =>
    withCleanup(work, () => chain.cancel(), CANCELLING_SIGNALS);
  if (detach) {
    const entries = await prepare();
    return printDetached(await cancelIfInterrupted(() => chain.submit(entries)), options);
  }

  await withOutputFolder(output, async () => {
    const entries = await prepare();
    const ended = await cancelIfInterrupted(async () => {
      const { uuid } = await chain.submit(entries);
      say(`batch ${uuid}: ${counted(entries.length, 'job')}`);
      return followBatch(connection, uuid);
    });
    await finish(connection.api, ended, options);
  });
}

async function printPreview(
  api: Api,
  entries: Entries<BatchEntryInput>,
  { json }: SubmitOptions,
): Promise<void> {
  const items = await preview(api, entries);
  if (json) printJson({ items });
  else for (const line of previewLines(items)) print(printable(line));
}

function printDetached(batch: BatchStatus, { json, output }: SubmitOptions): void {
  if (json) printJson(batch);
  else print(batch.uuid);
  if (!output) return;
  const command = formatCommand(['reprise', 'batch', 'watch', batch.uuid, '--output', output]);
  say(`nothing is downloaded until you run: ${command}`);
}

import fs from 'node:fs/promises';
import {
  hasResult,
  isolatedJudge,
  readManifest,
  readOrder,
  replaced,
  valueAt,
  type JobOrder,
  type JobRecord,
  type ToolRecord,
} from '@reprise/batchx';
import type { Api } from '@reprise/client';
import { parseDocument } from '@reprise/documents';
import { connect } from '../connection/connect';
import { describeTree, download } from '../files/transfer';
import { attend } from '../requests/run';
import type { CommonOptions } from '../terminal/options';
import { print, printJson, say } from '../terminal/output';
import { readDocument, reportFaults } from './documents';
import { printMessage } from './jobs';
import { faultsOfFiles, uploadLocal } from './local-files';
import { IMAGES, JOBS, within } from './routes';

export type RunOptions = CommonOptions &
  Partial<Omit<JobOrder, 'input'>> & { output?: string; detach?: boolean };

export async function run(address: string, source: string, options: RunOptions): Promise<void> {
  const { json, dataDir: _dataDir, output, detach, ...wishes } = options;
  if (detach && output)
    throw new Error('--detach does not wait for the output. Fetch it later with "reprise get JOB".');
  const api = connect(options);
  const given = await (/^\s*[[{]/.test(source)
    ? parseDocument(Buffer.from(source), 'input')
    : readDocument(source));
  const tool = await api.http.json<ToolRecord>('GET', within(IMAGES, address));

  // The stack checks all of this again. Checking first saves uploading for a job that it would refuse.
  const manifest = readManifest(tool.manifest);
  const { input } = readOrder({ ...wishes, input: given }, manifest);
  const verdict = await isolatedJudge('input')({
    check: 'input',
    schema: manifest.schema.input,
    message: input,
  });
  // A default is the image's word, not the user's, and must not make this machine upload a file.
  const files = verdict.files.filter(({ location }) => valueAt(input, location) !== undefined);
  const faults = [...verdict.faults, ...faultsOfFiles(files)];
  if (faults.length > 0) return reportFaults('the input', faults, options);
  if (output) await fs.mkdir(output, { recursive: true });

  const order = { ...wishes, image: tool.uuid, input: replaced(input, await uploadLocal(api, files)) };
  const submitted = await api.http.json<JobRecord>('POST', JOBS, { json: order });
  if (detach) return json ? printJson(submitted) : print(submitted.uuid);
  say(`job ${submitted.uuid}`);
  // Standard output is for the output message, so the log goes to standard error.
  await attend(api, submitted.uuid, { json: true });
  await conclude(api, await api.http.json<JobRecord>('GET', within(JOBS, submitted.uuid)), options);
}

async function conclude(api: Api, job: JobRecord, { json, output }: RunOptions): Promise<void> {
  const reused = job.reused ? ` (reused ${job.container_uuid})` : '';
  say(`${job.status}${reused}${job.message ? `: ${job.message}` : ''}`);
  if (output && job.output_hash) {
    const tree = await api.tree(job.output_hash);
    await download(api, tree, output);
    say(`saved ${describeTree(tree)} in ${output}`);
  }
  if (json) printJson(job);
  else if (job.output) printMessage(job.output);
  process.exitCode = hasResult(job.status) ? 0 : 1;
}

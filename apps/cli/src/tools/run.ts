import {
  hasResult,
  isolatedValidator,
  readManifest,
  readJobSubmission,
  withValuesAt,
  valueAt,
  type JobSubmission,
  type JobRecord,
} from '@reprise/batchx';
import { parseDocument } from '@reprise/documents';
import { connect } from '../connection/connect';
import { saveOutput, withOutputFolder } from '../files/output-folder';
import { sayIfNotReusable, runInForeground } from '../requests/foreground';
import type { CommonOptions } from '../terminal/options';
import { print, printJson, say } from '../terminal/output';
import { readDocument, reportFaults } from './documents';
import type { ToolRecord } from './describe';
import { printMessage } from './jobs';
import { faultsOfFiles, uploadLocal } from './local-files';
import { IMAGES, JOBS, itemPath } from './routes';

export type RunOptions = CommonOptions &
  Partial<Omit<JobSubmission, 'input'>> & { output?: string; detach?: boolean };

export async function run(address: string, source: string, options: RunOptions): Promise<void> {
  const { json, dataDir: _dataDir, output, detach, ...jobOptions } = options;
  if (detach && output)
    throw new Error('--detach does not wait for the output. Fetch it later with "reprise get JOB".');
  const api = connect(options);
  const given = await (/^\s*[[{]/.test(source)
    ? parseDocument(Buffer.from(source), 'input')
    : readDocument(source));
  const tool = await api.http.json<ToolRecord>('GET', itemPath(IMAGES, address));

  // The stack checks all of this again. Checking first saves uploading for a job that it would refuse.
  const manifest = readManifest(tool.manifest);
  const { input } = readJobSubmission({ ...jobOptions, input: given }, manifest);
  const verdict = await isolatedValidator('input')({
    check: 'input',
    schema: manifest.schema.input,
    message: input,
  });
  // A default comes from the image and not from the user, so it must not make this machine upload a file.
  const files = verdict.files.filter(({ location }) => valueAt(input, location) !== undefined);
  const faults = [...verdict.faults, ...faultsOfFiles(files)];
  if (faults.length > 0) return reportFaults('the input', faults, options);

  await withOutputFolder(output, async () => {
    const order = {
      ...jobOptions,
      image: tool.uuid,
      input: withValuesAt(input, await uploadLocal(api, files, output)),
    };
    const submit = (): Promise<JobRecord> => api.http.json<JobRecord>('POST', JOBS, { json: order });
    if (detach) return submit().then((job) => (json ? printJson(job) : print(job.uuid)));
    // Standard output is for the output message, so the log goes to standard error.
    const { request, container, losses } = await runInForeground(api, submit, {
      noun: 'job',
      toStderr: true,
    });
    const job = await api.http.json<JobRecord>('GET', itemPath(JOBS, request.uuid));

    const reused = job.reused ? ` (reused ${job.container_uuid})` : '';
    say(`${job.status}${reused}${job.message ? `: ${job.message}` : ''}`);
    sayIfNotReusable(container);
    if (output && container?.output) await saveOutput(api, container, output);
    for (const loss of losses) say(loss);
    if (json) printJson(job);
    else if (job.output) printMessage(job.output);
    process.exitCode = hasResult(job.status) && losses.length === 0 ? 0 : 1;
  });
}

import type { Api } from '@reprise/client';
import type { Mount } from '@reprise/domain';
import { jobRequest } from '@reprise/jobs';
import { hasPipedInput, isStandardInput } from '../files/streams';
import { say } from '../terminal/output';
import { parseJob, type JobOptions } from './run-options';
import { readSecretFile } from './secrets';
import { localMount, storedMount } from './sources';

export interface SubmissionOptions extends JobOptions {
  output?: string;
  exclude?: string[];
}

/** Uploads the inputs, and returns the attributes of the request that `reprise run` submits. */
export async function prepareRequest(
  api: Api,
  command: string[],
  options: SubmissionOptions,
): Promise<object> {
  const job = parseJob(command, options);
  const secretSources = [...job.secretFiles.values()];
  const readers = [...job.inputs.values(), ...secretSources].filter(isStandardInput).length;
  if (readers > 1) throw new Error('Standard input can be read only once, but two options name it.');
  if (readers === 0 && hasPipedInput())
    say('standard input is not passed to the container; add "--stdin -" to pass it');

  // A mistake in a secret or an id should not wait for an upload.
  const secretFiles: Record<string, string> = {};
  for (const [target, source] of job.secretFiles) secretFiles[target] = await readSecretFile(source);
  const stored = new Map<string, Mount | undefined>();
  for (const [target, source] of job.inputs) stored.set(target, await storedMount(api, source));

  const leftOut = { output: options.output, exclude: options.exclude, secretFiles: secretSources };
  const mounts: Record<string, Mount> = {};
  for (const [target, source] of job.inputs)
    mounts[target] = stored.get(target) ?? (await localMount(api, source, leftOut));
  return { state: 'Committed', ...jobRequest({ ...job.settings, secretFiles, mounts }) };
}

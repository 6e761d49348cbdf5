import type { Api, BatchEntryInput } from '@reprise/client';
import { describeLimit, MAX_AFTER, type Mount } from '@reprise/domain';
import { JOB_DEFAULTS } from '@reprise/jobs';
import { jobsOf, mistake, patternsOf, type Job, type JobInput, type Pipeline } from '@reprise/pipelines';
import { inFileWords } from '../batches/file-words';
import { allowedPriority } from '../connection/own-limits';
import { entryOf } from './entries';
import { scanInputs, type LocalInput } from './local-inputs';
import { locate } from './locations';
import { adviseOnMissing } from './missing-paths';
import { at } from './mistakes';
import type { Entries } from './parts';
import { matchPattern } from './patterns';
import { resolveReferences } from './references';
import { readSecrets } from './secrets';
import { uploadInputs } from './upload';

/**
 * Checks all that the pipeline names, then uploads its inputs, and gives the entries of its batch.
 * `file` is the path of the pipeline file, and `output` that of the output folder.
 */
export async function prepareEntries(
  api: Api,
  pipeline: Pipeline,
  file: string,
  output?: string,
): Promise<Entries<BatchEntryInput>> {
  const { steps } = pipeline;
  const locations = locate(file, steps, output);
  const matches = new Map(
    patternsOf(pipeline).map(
      ({ pattern, place }) => [pattern, at(place, () => matchPattern(pattern, locations))] as const,
    ),
  );
  adviseOnMissing(pipeline, matches, locations.base);
  const jobs = jobsOf(pipeline, matches);
  checkAfter(jobs);
  const inputs = scanInputs(jobs, locations);
  const secrets = await readSecrets(steps, locations.base);
  // Later calls wait for a stack that is restarting. This one fails at once if the stack is not there.
  const priority = await allowedPriority(api, JOB_DEFAULTS.priority);
  const requests = await resolveReferences(api, steps);

  const mounts = await uploadInputs(api, new Set(inputs.values()));
  const localMount = (input: JobInput): Mount => mounts.get(inputs.get(input) as LocalInput) as Mount;
  const jobAt = (index: number): Job => jobs[index] as Job;
  return {
    length: jobs.length,
    at: (index) => entryOf(jobAt(index), { secrets, requests, priority, localMount }),
    refusalOf(index, refusal) {
      const cause = inFileWords(refusal);
      const { step, item } = jobAt(index);
      return mistake(step.place, item === null ? cause : `${cause} (for the item ${item})`);
    },
  };
}

function checkAfter(jobs: Job[]): void {
  const job = jobs.find(({ after, step }) => after.length + step.afterRequests.length > MAX_AFTER.most);
  if (job)
    throw mistake(
      job.step.place,
      `comes after more than ${describeLimit(MAX_AFTER)}; mount the step instead`,
    );
}

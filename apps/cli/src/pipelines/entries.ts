import type { BatchEntryInput } from '@reprise/client';
import { mapValues, isHash, type Mount } from '@reprise/domain';
import { jobRequest, type JobSettings } from '@reprise/jobs';
import type { Job, JobInput, Step } from '@reprise/pipelines';
import { INTERMEDIATE } from '../files/batch-outputs';

export type Secrets = Pick<JobSettings, 'secrets' | 'secretFiles'>;

/** What a pipeline file names, and only this machine or the stack can supply. */
export interface Resolved {
  secrets: Map<Step, Secrets>;
  /** The UUIDs of outside requests, by the id in the file. */
  requests: Map<string, string>;
  /** For a job that sets none. */
  priority: number;
  localMount(input: JobInput): Mount;
}

/** A job, as an entry of a batch. */
export function entryOf(
  { step, localName, settings, inputs, after }: Job,
  resolved: Resolved,
): BatchEntryInput {
  const mounts = mapValues(inputs, (input) => mountOf(input, resolved));
  const awaited = [...after, ...step.afterRequests.map(({ id }) => resolved.requests.get(id) as string)];
  return {
    local_name: localName,
    group: step.name,
    ...jobRequest({
      ...settings,
      priority: settings.priority ?? resolved.priority,
      ...resolved.secrets.get(step),
      mounts,
    }),
    accept_less_ram: true,
    ...(awaited.length > 0 && { after: awaited }),
    ...(!step.isResult && { output_properties: INTERMEDIATE }),
  };
}

function mountOf(input: JobInput, resolved: Resolved): Mount {
  switch (input.kind) {
    case 'local':
      return resolved.localMount(input);
    case 'collection':
      return {
        kind: 'collection',
        ...(isHash(input.id) ? { portable_data_hash: input.id } : { uuid: input.id }),
        path: input.path,
      };
    case 'request':
      return { kind: 'output', request: resolved.requests.get(input.id) as string, path: input.path };
    case 'output':
      return { kind: 'output', request: input.job, path: input.path };
    case 'outputs':
      return { kind: 'outputs', requests: input.jobs };
  }
}

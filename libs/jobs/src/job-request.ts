import path from 'node:path';
import { invalid, isEmpty, mapValues, type Mount } from '@reprise/domain';
import type { JobSettings } from './job-settings';

/** The folder that becomes a job's output. */
export const OUTPUT_PATH = '/out';

/** Where a secret file goes if no target is given. Docker and Compose use the same folder. */
export const SECRETS_FOLDER = '/run/secrets';

export const JOB_DEFAULTS = { vcpus: 1, memory: 2 ** 30, priority: 500, retries: 2 } as const;

/** A request may have 1000 attempts. */
export const MAX_RETRIES = 999;

/**
 * The attributes of a job's request, without its state. What the job does not set is undefined, and so is not sent.
 * Throws a Refusal that names the setting if two mounts have one target, or if `stdout` is outside the output folder.
 */
export function jobRequest(job: JobSettings): Record<string, unknown> {
  const { secretFiles = {} } = job;
  return {
    name: job.name,
    properties: unlessEmpty(job.labels),
    priority: job.priority ?? JOB_DEFAULTS.priority,
    container_image: job.image,
    pull: job.pull === 'missing' ? undefined : job.pull,
    entrypoint: job.entrypoint,
    command: unlessEmpty(job.command) ?? null,
    cwd: job.workdir,
    environment: job.env ?? {},
    secret_environment: unlessEmpty(job.secrets),
    mounts: mountsOf(job),
    secret_mounts: unlessEmpty(mapValues(secretFiles, (content) => ({ kind: 'text', content }))),
    output_path: OUTPUT_PATH,
    runtime_constraints: {
      vcpus: job.vcpus ?? JOB_DEFAULTS.vcpus,
      ram: job.memory ?? JOB_DEFAULTS.memory,
      gpus: job.gpus || undefined,
      internet: job.internet || undefined,
    },
    scheduling_parameters: {
      max_run_time: job.timeout,
      partitions: unlessEmpty(job.partitions),
      preemptible: job.preemptible || undefined,
    },
    use_existing: job.reuse ?? true,
    container_count_max: (job.retries ?? JOB_DEFAULTS.retries) + 1,
    retry_on: 'infrastructure',
  };
}

const unlessEmpty = <T extends object>(values: T | undefined): T | undefined =>
  values && !isEmpty(values) ? values : undefined;

function mountsOf({ mounts: inputs = {}, scratch = [], stdout }: JobSettings): Record<string, Mount> {
  const mounts = new Map<string, Mount>([[OUTPUT_PATH, { kind: 'tmp' }]]);
  const add = (setting: string, target: string, mount: Mount): void => {
    if (mounts.has(target)) throw invalid(setting, `something else is mounted at ${target}`);
    mounts.set(target, mount);
  };
  if (stdout !== undefined) add('stdout', 'stdout', { kind: 'file', path: stdoutPath(stdout) });
  for (const [target, mount] of Object.entries(inputs)) add('inputs', target, mount);
  for (const { path: target, size } of scratch) add('scratch', target, { kind: 'tmp', capacity: size });
  return Object.fromEntries(mounts);
}

/** Where in the container the `stdout` setting saves standard output. Throws a Refusal for a file outside the output. */
export function stdoutPath(name: string): string {
  const file = path.posix.resolve(OUTPUT_PATH, name);
  if (!file.startsWith(`${OUTPUT_PATH}/`))
    throw invalid('stdout', `give the name of a file in ${OUTPUT_PATH}, such as result.txt`);
  return file;
}

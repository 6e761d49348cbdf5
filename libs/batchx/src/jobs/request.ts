import {
  fields,
  flag,
  integer,
  invalid,
  jsonObject,
  mapValues,
  plainText,
  type JsonObject,
  type Mount,
  type OutputCheck,
} from '@reprise/domain';
import { MAX_MEMORY_MB, type Manifest } from '../manifests/manifest';
import { INPUT_FOLDER, INPUT_MESSAGE, MB, OUTPUT_FOLDER } from './contract';

const DEFAULT_MEMORY_MB = 1024;

/** What a client asks of a tool. */
export interface JobSubmission {
  input: JsonObject;
  vcpus: number;
  /** MB. */
  memory: number;
  gpus: number;
  priority: number;
  /** Seconds; 0 is no limit. */
  timeout: number;
  reuse: boolean;
  name: string;
}

const order = fields<JobSubmission, 'input'>(
  {
    input: jsonObject,
    vcpus: integer(1),
    memory: integer(1, MAX_MEMORY_MB),
    gpus: integer(0),
    priority: integer(1, 1000),
    timeout: integer(0),
    reuse: flag,
    name: plainText,
  },
  ['input'],
);

const labelOf = ({ name, version }: Manifest): string => `${name}:${version}`;

/** Fills in what the client left out, and refuses what the tool cannot run with. */
export function readJobSubmission(given: unknown, manifest: Manifest): JobSubmission {
  const [tool, { minMem = 0, gpus: wantsGpus }] = [labelOf(manifest), manifest.runtime];
  if (manifest.pipeline)
    throw invalid(
      'image',
      `${tool} has "pipeline" in its manifest: it calls BatchX's own API, which Reprise does not have`,
    );
  const leastGpus = wantsGpus === 'required' ? 1 : 0;
  const defaults = { vcpus: 1, memory: minMem || DEFAULT_MEMORY_MB, gpus: leastGpus };
  const result = { ...defaults, priority: 500, timeout: 0, reuse: true, name: tool, ...order(given, '') };
  if (result.memory < minMem)
    throw invalid(
      'memory',
      `is ${result.memory} MB, but ${tool} needs at least ${minMem} MB (runtime.minMem)`,
    );
  if (result.gpus < leastGpus) throw invalid('gpus', `is 0, but ${tool} requires a GPU (runtime.gpus)`);
  return result;
}

/** An input message whose files have their places in the container. */
export interface PlacedInput {
  message: JsonObject;
  /** The portable data hash of what goes into each folder. */
  folders: Record<string, string>;
}

/** The attributes of the container request that a job is. */
export function requestFor(
  job: JobSubmission,
  image: string,
  { message, folders }: PlacedInput,
): Record<string, unknown> {
  const mounts: Record<string, Mount> = {
    // Empty, and there to make the folder itself read-only.
    [INPUT_FOLDER]: { kind: 'collection' },
    [INPUT_MESSAGE]: { kind: 'json', content: message },
    ...mapValues(folders, (hash): Mount => ({ kind: 'collection', portable_data_hash: hash })),
    [OUTPUT_FOLDER]: { kind: 'tmp' },
  };
  return {
    state: 'Committed',
    name: job.name,
    priority: job.priority,
    container_image: image,
    environment: { BX_VCPUS: String(job.vcpus), BX_GPUS: String(job.gpus), BX_MEMORY: String(job.memory) },
    mounts,
    output_path: OUTPUT_FOLDER,
    runtime_constraints: { vcpus: job.vcpus, ram: job.memory * MB, gpus: job.gpus },
    scheduling_parameters: { max_run_time: job.timeout },
    use_existing: job.reuse,
    retry_on: 'infrastructure',
  };
}

export const outputCheckFor = (manifest: Manifest): OutputCheck => ({
  kind: 'batchx',
  tool: labelOf(manifest),
  schema: manifest.schema.output,
  errors: manifest.errorCodes ?? {},
  warnings: manifest.warningCodes ?? {},
});

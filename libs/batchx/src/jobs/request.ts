import type { z } from 'zod';
import {
  defaultPriority,
  invalid,
  mapValues,
  type JsonObject,
  type Mount,
  type OutputCheck,
  type UserLimits,
} from '@reprise/domain';
import { flag, integer, jsonObject, optional, parse, plainText, strictObject } from '@reprise/schema';
import { MAX_MEMORY_MB, type Manifest } from '../manifests/manifest';
import { INPUT_FOLDER, INPUT_MESSAGE, MB, OUTPUT_FOLDER } from './contract';

const DEFAULT_MEMORY_MB = 1024;

/** What a client sends to run a tool, apart from the tool's name. */
export const jobSubmission = strictObject({
  input: jsonObject.describe("The input message, which the tool's schema checks."),
  ...optional({
    vcpus: integer(1),
    memory: integer(1, MAX_MEMORY_MB).describe("MB. By default, the tool's minMem, or else 1024."),
    gpus: integer(0),
    priority: integer(1, 1000),
    timeout: integer(0).describe('Seconds, or 0 for no limit.'),
    reuse: flag.describe('Whether an earlier result may be used. By default, true.'),
    name: plainText,
  }),
});

/** A submission with its defaults filled in. */
export type JobSubmission = Required<z.output<typeof jobSubmission>>;

const labelOf = ({ name, version }: Manifest): string => `${name}:${version}`;

/** Fills in what the client left out, and refuses what the tool cannot run with. */
export function readJobSubmission(given: unknown, manifest: Manifest, limits?: UserLimits): JobSubmission {
  const [tool, { minMem = 0, gpus: wantsGpus }] = [labelOf(manifest), manifest.runtime];
  if (manifest.pipeline)
    throw invalid(
      'image',
      `${tool} has "pipeline" in its manifest: it calls BatchX's own API, which Reprise does not have`,
    );
  const minGpus = wantsGpus === 'required' ? 1 : 0;
  const defaults = { vcpus: 1, memory: minMem || DEFAULT_MEMORY_MB, gpus: minGpus };
  const result = {
    ...defaults,
    priority: defaultPriority(500, limits),
    timeout: 0,
    reuse: true,
    name: tool,
    ...parse(jobSubmission, given),
  };
  if (result.memory < minMem)
    throw invalid(
      'memory',
      `is ${result.memory} MB, but ${tool} needs at least ${minMem} MB (runtime.minMem)`,
    );
  if (result.gpus < minGpus) throw invalid('gpus', `is 0, but ${tool} requires a GPU (runtime.gpus)`);
  return result;
}

/** An input message whose files are named by their paths in the container. */
export interface PlacedInput {
  message: JsonObject;
  /** The portable data hash of what goes into each folder. */
  folders: Record<string, string>;
}

/** The attributes of the container request that runs a job. */
export function requestFor(
  job: JobSubmission,
  image: string,
  { message, folders }: PlacedInput,
): Record<string, unknown> {
  const mounts: Record<string, Mount> = {
    // An empty collection makes the folder itself read-only.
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

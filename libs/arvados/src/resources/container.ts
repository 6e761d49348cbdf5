import { z } from 'zod';
import { mapValues, wasPreempted, whyNotReusable, type Container } from '@reprise/domain';
import { decimal, integer, jsonObject, mapOf, oneOf, text } from '@reprise/schema';
import { commonFields } from '../fields/common';
import { FieldsOf } from '../fields/field';
import { resource } from '../fields/resource';
import { hash, recordTime } from '../fields/values';
import { containerMounts } from './mounts';

const optionalText = z.string().nullable();

export const resources = z.object({
  vcpus: z.number().describe('CPUs. It may be a fraction.'),
  ram: z.number().describe('Bytes of memory.'),
  gpus: z.number(),
});

const measured = (description: string): z.ZodNullable<z.ZodNumber> =>
  z.number().nullable().describe(description);

const resourceUsage = z.object({
  cpu_seconds: measured('User and system time.'),
  peak_vcpus: measured('The most CPUs that were busy, over a second or more.'),
  peak_ram: measured('The most bytes of memory in use, without page cache that the kernel could drop.'),
  bytes_read: measured('From block devices.'),
  bytes_written: measured('To block devices.'),
});

const field = new FieldsOf<Container>();

/** Only the system, and a running container's own token, may set a container's fields. */
export const CONTAINER = resource({
  name: 'Container',
  fields: {
    ...commonFields<Container>('container'),
    state: field.settable(oneOf('Queued', 'Locked', 'Running', 'Complete', 'Cancelled'), {
      description: 'Complete means that the command exited, with any code.',
      value: (container) => container.status,
    }),
    priority: field.readOnly(z.int(), 'The highest among its requests.', (container) => container.priority),
    fingerprint: field.readOnly(
      z.string(),
      'A digest of all that must be equal for its result to be reused.',
      (container) => container.fingerprint,
    ),
    container_image: field.readOnly(
      z.string(),
      "The image's hash, or the portable data hash of its archive.",
      ({ spec }) => spec.image.archive ?? spec.image.id,
    ),
    entrypoint: field.readOnly(
      z.array(z.string()).nullable(),
      "Null keeps the image's ENTRYPOINT.",
      ({ spec }) => spec.entrypoint ?? null,
    ),
    command: field.readOnly(
      z.array(z.string()).nullable(),
      "Null runs the image's CMD.",
      ({ spec }) => spec.command,
    ),
    cwd: field.readOnly(z.string(), 'The working directory.', ({ spec }) => spec.cwd),
    environment: field.readOnly(
      z.record(z.string(), z.string()),
      'Environment variables.',
      ({ spec }) => spec.environment,
    ),
    mounts: field.readOnly(containerMounts, 'Its mounts, each fixed to content.', ({ spec }) =>
      mapValues(spec.mounts, (mount) =>
        mount.kind === 'git_tree' ? { kind: mount.kind, tree: mount.tree, blob: mount.blob } : mount,
      ),
    ),
    output_path: field.readOnly(
      optionalText,
      'What becomes the output.',
      ({ spec }) => spec.output?.path ?? null,
    ),
    output_glob: field.readOnly(
      z.array(z.string()),
      'If there are any patterns, only the files that match one are kept.',
      ({ spec }) => spec.output?.glob ?? [],
    ),
    runtime_constraints: field.readOnly(
      resources.extend({ API: z.boolean(), internet: z.boolean() }),
      'What it really gets.',
      ({ resources, spec }) => ({ ...resources, API: spec.reach.api, internet: spec.reach.internet }),
    ),
    scheduling_parameters: field.readOnly(
      z.object({ partitions: z.array(z.string()), max_run_time: z.number() }),
      'Where and for how long it may run.',
      ({ scheduling }) => ({ partitions: scheduling.partitions, max_run_time: scheduling.maxRunTime }),
    ),
    runtime_user_uuid: field.readOnly(
      z.string(),
      'The user as whom its token acts.',
      (container) => container.runAs,
    ),
    locked_by_uuid: field.readOnly(
      optionalText,
      'The executor or the token that holds its lock.',
      ({ lock }) => lock?.holder ?? null,
    ),
    auth_uuid: field.readOnly(
      optionalText,
      'Its own token, while it is locked.',
      ({ lock }) => lock?.auth ?? null,
    ),
    lock_count: field.readOnly(z.int(), 'How often it has been locked.', (container) => container.lockCount),
    started_at: field.readOnly(
      recordTime.nullable(),
      'When it began to run.',
      (container) => container.startedAt,
    ),
    finished_at: field.readOnly(recordTime.nullable(), 'When it ended.', (container) => container.finishedAt),
    progress: field.settable(decimal(0, 1), {
      description: 'How much of its work it says that it has done.',
      value: (container) => container.progress,
    }),
    runtime_status: field.settable(mapOf(text), {
      description: 'Texts such as `error`, `warning` and `activity`.',
      shownAs: jsonObject,
      value: (container) => container.runtimeStatus,
    }),
    output: field.settable(hash, {
      description: 'The portable data hash of its output.',
      shownAs: optionalText,
      value: (container) => container.output?.hash ?? null,
    }),
    output_properties: field.settable(jsonObject, {
      description: 'Properties for the output collection.',
      value: (container) => container.outputProperties,
    }),
    exit_code: field.settable(integer(-(2 ** 31), 2 ** 31), {
      description: "The command's exit code, once the container is Complete.",
      shownAs: z.int().nullable(),
      value: (container) => container.exitCode,
    }),
    out_of_memory: field.readOnly(
      z.boolean(),
      'Whether the kernel killed any of its processes for lack of memory.',
      (container) => container.outOfMemory,
    ),
    resource_usage: field.readOnly(
      resourceUsage.nullable(),
      'What it really used, once it has ended. What could not be measured is null.',
      ({ usage }) =>
        usage
          ? {
              cpu_seconds: usage.cpuSeconds ?? null,
              peak_vcpus: usage.peakVcpus ?? null,
              peak_ram: usage.peakRam ?? null,
              bytes_read: usage.bytesRead ?? null,
              bytes_written: usage.bytesWritten ?? null,
            }
          : null,
    ),
    not_reusable_reason: field.readOnly(
      optionalText,
      'Why no other request is given this result.',
      (container) => whyNotReusable(container) ?? null,
    ),
    cancel_cause: field.readOnly(
      z.enum(['stopped', 'failed', 'timed-out', 'executor-lost', 'executor-stopped']).nullable(),
      'Why it is Cancelled.',
      (container) => container.cancelCause,
    ),
    preempted: field.readOnly(
      z.boolean(),
      'Whether it was told to stop, to make room for other work.',
      wasPreempted,
    ),
    log: field.settable(hash, {
      description: 'The portable data hash of its logs.',
      shownAs: optionalText,
      value: (container) => container.log?.hash ?? null,
    }),
    forgotten: field.readOnly(
      z.boolean(),
      'Whether a person withdrew it from reuse.',
      (container) => container.forgotten,
    ),
    cost: field.readOnly(z.number(), 'Always 0.', () => 0),
    subrequests_cost: field.readOnly(z.number(), 'Always 0.', () => 0),
  },
  columns: [
    'state',
    'priority',
    'container_image',
    'command',
    'cwd',
    'environment',
    'output_path',
    'output_properties',
    'runtime_constraints',
    'scheduling_parameters',
    'fingerprint',
    'locked_by_uuid',
    'auth_uuid',
    'lock_count',
    'runtime_user_uuid',
    'runtime_status',
    'started_at',
    'finished_at',
    'progress',
    'exit_code',
    'output',
    'log',
  ],
});

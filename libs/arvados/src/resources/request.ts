import { z } from 'zod';
import {
  describeLimit,
  isEmpty,
  isWaiting,
  MAX_AFTER,
  OPTIONAL_DEFAULTS,
  type Request,
  sameJson,
  REQUEST_DEFAULTS as DEFAULTS,
} from '@reprise/domain';
import {
  expected,
  filledText,
  flag,
  integer,
  jsonObject,
  listOf,
  mapOf,
  oneOf,
  orElse,
  parse,
  plainText,
  preprocessed,
  refuse,
  timestamp,
} from '@reprise/schema';
import { commonFields, LABELS } from '../fields/common';
import { FieldsOf } from '../fields/field';
import { resource } from '../fields/resource';
import { splitReadOnly } from '../fields/split';
import { emptyAs, folderName, uuidOfKind } from '../fields/values';
import { filtersOn } from '../filters/filters';
import { runtimeConstraints, schedulingParameters } from './constraints';
import { CONTAINER } from './container';
import { absolutePath, mounts, requestMounts, secretMounts } from './mounts';
import { secretEnvironment, unquoted } from './secrets';

const TEN_CENTURIES = 1000 * 365 * 24 * 3600;

const variableName = filledText.refine(
  (name) => !name.includes('='),
  'the name of a variable cannot hold "="',
);

const command = preprocessed(
  (value, context) => {
    if (!Array.isArray(value))
      return refuse(context, expected('a list of strings, such as ["sh", "-c", "date"]', value));
    if (value.length === 0) return refuse(context, "must not be empty; leave it out to run the image's CMD");
    return value as unknown[];
  },
  listOf(plainText).meta({ minItems: 1 }),
);

const after = listOf(uuidOfKind('request')).refine(
  (uuids) => uuids.length <= MAX_AFTER.most,
  `has more than ${describeLimit(MAX_AFTER)}`,
);

/** Docker's API spells an empty entry point as one empty word. */
const entrypoint = preprocessed(
  (value) => (sameJson(value, ['']) ? [] : value),
  listOf(plainText).refine(([program]) => program !== '', 'must start with the name of a program'),
);

const field = new FieldsOf<Request>();

export const REQUEST = resource({
  name: 'ContainerRequest',
  fields: {
    ...commonFields<Request>('request'),
    ...LABELS,
    state: field.settable(oneOf('Uncommitted', 'Committed', 'Final'), {
      description: 'A request is a draft until a client makes it Committed. Only the system makes it Final.',
      value: (request) => request.status,
    }),
    priority: field.settable(integer(0, 1000).nullable(), {
      description: 'Required to commit. The highest runs first, and 0 previews or cancels.',
      value: (request) => request.priority,
    }),
    container_uuid: field.settable(uuidOfKind('container').nullable(), {
      description: 'The container that satisfies it. A client may choose another that matches.',
      value: (request) => request.container,
    }),
    container_image: field.attribute(filledText.nullable(), {
      default: DEFAULTS.container_image,
      description:
        'A Docker reference, an image hash, or a collection that holds an image. Required to commit.',
    }),
    pull: field.attribute(emptyAs(OPTIONAL_DEFAULTS.pull, oneOf('always', 'missing', 'never')), {
      default: OPTIONAL_DEFAULTS.pull,
      description:
        "When the image's registry is asked: at each commit, only if no executor has the image, or never.",
    }),
    entrypoint: field.attribute(entrypoint.nullable(), {
      default: OPTIONAL_DEFAULTS.entrypoint,
      description: "Takes the place of the image's ENTRYPOINT, and drops its CMD. An empty list leaves none.",
    }),
    command: field.attribute(command.nullable(), {
      default: DEFAULTS.command,
      description: "The program and its arguments. Without it, the image's CMD runs.",
    }),
    cwd: field.attribute(emptyAs(DEFAULTS.cwd, plainText), {
      default: DEFAULTS.cwd,
      description: "The working directory: absolute, or relative to the image's WORKDIR.",
    }),
    environment: field.attribute(mapOf(plainText, variableName), {
      default: DEFAULTS.environment,
      description: 'Environment variables.',
    }),
    secret_environment: field.writeOnly(
      orElse(secretEnvironment, {}),
      'Environment variables whose values are never shown and stay out of the event log.',
    ),
    mounts: field.attribute(mounts, {
      default: DEFAULTS.mounts,
      description: 'What the container gets, by absolute path, or as `stdin`, `stdout` or `stderr`.',
      shownAs: requestMounts,
    }),
    secret_mounts: field.writeOnly(
      orElse(unquoted(secretMounts), {}),
      'Files whose content is never shown and stays out of the event log, by absolute path.',
    ),
    output_path: field.attribute(absolutePath.nullable(), {
      default: DEFAULTS.output_path,
      description: 'The folder or file that becomes the output, at or inside a mount. Required to commit.',
    }),
    output_glob: field.attribute(listOf(filledText), {
      default: DEFAULTS.output_glob,
      description: 'If there are any patterns, only the files that match one are kept.',
    }),
    output_name: field.attribute(emptyAs(null, folderName.nullable()), {
      default: DEFAULTS.output_name,
      description: "The output collection's name.",
    }),
    output_ttl: field.attribute(integer(0, TEN_CENTURIES), {
      default: DEFAULTS.output_ttl,
      description: 'Seconds until the output collection goes to the trash. 0 is never.',
    }),
    output_properties: field.attribute(jsonObject, {
      default: DEFAULTS.output_properties,
      description: "The output collection's properties.",
    }),
    output_storage_classes: field.attribute(listOf(filledText), {
      default: DEFAULTS.output_storage_classes,
      description: 'A hint, with no effect.',
    }),
    runtime_constraints: field.attribute(runtimeConstraints, {
      default: DEFAULTS.runtime_constraints,
      description: 'What the container needs, and what it may reach.',
    }),
    scheduling_parameters: field.attribute(schedulingParameters, {
      default: DEFAULTS.scheduling_parameters,
      description: 'Where and for how long the container may run.',
    }),
    use_existing: field.attribute(flag, {
      default: DEFAULTS.use_existing,
      description: 'With false, it runs even if a result exists.',
    }),
    accept_less_ram: field.attribute(flag, {
      default: OPTIONAL_DEFAULTS.accept_less_ram,
      description: 'With true, it may also reuse a finished success that had less `ram` than it asks for.',
    }),
    container_count_max: field.attribute(integer(0, 1000), {
      default: DEFAULTS.container_count_max,
      description: 'How many containers may be tried. With 0, only an existing result will do.',
    }),
    retry_on: field.attribute(emptyAs(OPTIONAL_DEFAULTS.retry_on, oneOf('any', 'infrastructure')), {
      default: OPTIONAL_DEFAULTS.retry_on,
      description: "With `infrastructure`, a time-out or a fault of the job's own is not retried.",
    }),
    filters: field.attribute(filtersOn(CONTAINER.columns), {
      default: DEFAULTS.filters,
      description: 'Conditions that an existing container must meet to be reused.',
    }),
    after: field.attribute(after, {
      default: OPTIONAL_DEFAULTS.after,
      description: 'Requests that have to succeed before it runs, besides those whose output it mounts.',
    }),
    not_before: field.attribute(timestamp.nullable(), {
      default: OPTIONAL_DEFAULTS.not_before,
      description: 'It gets no container before this time.',
    }),
    expires_at: field.attribute(timestamp.nullable(), {
      default: DEFAULTS.expires_at,
      description: 'When it is cancelled, if it is not yet Final.',
    }),
    requesting_container_uuid: field.attribute(uuidOfKind('container').nullable(), {
      default: DEFAULTS.requesting_container_uuid,
      description: 'The running container that made it. The request is cancelled when that container ends.',
    }),
    container_count: field.readOnly(
      z.int(),
      'How many containers it has had.',
      ({ attempts }) => attempts.length,
    ),
    attempted_container_uuids: field.readOnly(
      z.array(z.string()),
      'Every container that it has had, in order.',
      (request) => request.attempts,
    ),
    reused: field.readOnly(
      z.boolean(),
      'Whether its container existed before it was assigned.',
      (request) => request.reused,
    ),
    waiting: field.readOnly(
      z.boolean(),
      'Whether it waits for other requests, or for `not_before`.',
      isWaiting,
    ),
    blocked_by: field.readOnly(
      z.string().nullable(),
      'The request whose failure or cancellation made this one Final, with no container.',
      (request) => request.blocked?.by ?? null,
    ),
    blocked_reason: field.readOnly(
      z.string().nullable(),
      'Why it waited and could not run: another request did not succeed, or an output could not be mounted.',
      (request) => request.blocked?.reason ?? null,
    ),
    outcome: field.readOnly(
      z.enum(['succeeded', 'failed', 'cancelled', 'unmatched']).nullable(),
      'How it ended, once it is Final.',
      (request) => request.result?.outcome ?? null,
    ),
    output_uuid: field.readOnly(
      z.string().nullable(),
      'The output collection, if the exit code was 0.',
      (request) => request.result?.output ?? null,
    ),
    log_uuid: field.readOnly(
      z.string().nullable(),
      'The collection of its logs, once it is Final.',
      (request) => request.result?.log ?? null,
    ),
    batch_uuid: field.readOnly(
      z.string().nullable(),
      'The batch that it was submitted in, if any.',
      (request) => request.batch ?? null,
    ),
    cumulative_cost: field.readOnly(z.number(), 'Always 0.', () => 0),
  },
  columns: [
    'name',
    'description',
    'properties',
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
    'container_uuid',
    'attempted_container_uuids',
    'container_count',
    'container_count_max',
    'requesting_container_uuid',
    'expires_at',
    'not_before',
    'waiting',
    'blocked_by',
    'use_existing',
    'reused',
    'outcome',
    'output_name',
    'output_ttl',
    'output_uuid',
    'log_uuid',
    'batch_uuid',
  ],
});

const NO_SERVICES = 'a request cannot publish ports: run a service as an application';

/** Clients that build a request from a struct send these even when they want no service. */
const noServices = z.object({
  service: flag.refine((wanted) => !wanted, NO_SERVICES).nullish(),
  published_ports: jsonObject.refine(isEmpty, NO_SERVICES).nullish(),
});

/** Reads the body of a create or an update. `readOnly` has the attributes in it that only the system sets. */
export function readRequest(body: unknown): {
  input: z.output<typeof REQUEST.input>;
  readOnly: Record<string, unknown>;
} {
  const { settable, readOnly } = splitReadOnly(REQUEST, body);
  const { service, published_ports, ...attributes } = settable;
  parse(noServices, { service, published_ports });
  return { input: parse(REQUEST.input, attributes), readOnly };
}

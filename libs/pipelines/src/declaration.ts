// The keys of a pipeline file. The parser, the types and the JSON Schema for editors follow from this declaration.
import { posix } from 'node:path';
import { z } from 'zod';
import { isEmpty, isUuid, PULL_POLICIES } from '@reprise/domain';
import { JOB_DEFAULTS, MAX_RETRIES, OUTPUT_PATH, SECRETS_FOLDER, type Scratch } from '@reprise/jobs';
import { filledText, integer, listOf, mapOf, optional, plainText } from '@reprise/schema';
import { requestId, source } from './sources';
import {
  absolutePath,
  byForm,
  bytesIn,
  converted,
  duration,
  fields,
  mapLike,
  mapped,
  normalPath,
  oneOrMany,
  orBlank,
  size,
  spelled,
  variableName,
  word,
  yesOrNo,
} from './values';

const scratch = converted<Scratch>(
  z.string().regex(/^\//),
  'PATH or PATH:SIZE, such as /tmp or /tmp:10G',
  (text) => {
    const [, path, amount] = /^(\/[^:\0]*)(?::(.*))?$/.exec(text) ?? [];
    if (path === undefined) return undefined;
    if (amount === undefined) return { path: normalPath(path) };
    const bytes = bytesIn(amount);
    return bytes === undefined ? undefined : { path: normalPath(path), size: bytes };
  },
);

/** A map, or a list of `NAME=VALUE`. A name that stands alone in the list has the value null. */
const assignments = byForm<Record<string, string | null>>('a map, or a list of NAME=VALUE', {
  text: converted(z.null(), 'a map, or a list of NAME=VALUE', (text) => (text === '' ? {} : undefined)),
  map: mapOf(spelled, variableName),
  list: mapped(listOf(plainText.regex(/^[^=]/, 'must be NAME=VALUE')), (entries) =>
    Object.fromEntries(
      entries.map((entry) => {
        const at = entry.indexOf('=');
        return at < 0 ? [entry, null] : [entry.slice(0, at), entry.slice(at + 1)];
      }),
    ),
  ),
});

/** `FILE[:TARGET]`, as a target and a file. */
const secretFile = converted<[string, string]>(
  z.string().regex(/^([^:]+|.+:\/.*)$/),
  'FILE, or FILE:TARGET with an absolute target',
  (text) => {
    const [, file, target] = /^(.+):(\/.*)$/.exec(text) ?? [];
    if (file && target) return [target, file];
    return /^[^:]+$/.test(text) ? [`${SECRETS_FOLDER}/${posix.basename(text)}`, text] : undefined;
  },
);

const secretFiles = byForm<[target: string, file: string][]>('a map, or a list of files', {
  text: mapped(secretFile, (entry) => [entry]),
  list: listOf(secretFile),
  map: mapped(mapOf(filledText, absolutePath), Object.entries<string>),
});

/** The keys that a step takes, and that the top of the file takes as defaults. */
const SHARED = optional({
  image: filledText.describe('A Docker reference, or a collection that holds an image.'),
  run: byForm<string[]>('a script, or a list of arguments', {
    text: mapped(word, (script) => ['sh', '-c', script]),
    list: listOf(spelled),
  }).describe("A script for sh -c, or a list of arguments. An empty list runs the image's own command."),
  entrypoint: byForm<string[]>('a program, or a list of arguments', {
    text: mapped(plainText, (program) => (program ? [program] : [])),
    list: listOf(spelled),
  }).describe("Takes the place of the image's entry point. An empty one leaves none."),
  inputs: orBlank(mapLike('/in: ./data', source, absolutePath)).describe(
    'What is mounted, read-only, at each absolute path.',
  ),
  stdin: source.describe('The file that is fed to standard input.'),
  stdout: word.describe(`Saves standard output as this file in ${OUTPUT_PATH}.`),
  exclude: oneOrMany(word).describe('Patterns of files to leave out of local folders.'),
  env: assignments.describe('Environment variables. They are recorded for ever: for a password, use secret.'),
  secret: oneOrMany(variableName).describe('Variables of your shell to pass without recording them.'),
  'secret-file': secretFiles.describe(
    'Local files to pass without recording them: a map by absolute path, or FILE[:TARGET].',
  ),
  workdir: filledText.describe("The working directory. The default is the image's."),
  vcpus: integer(1).describe(`CPUs. The default is ${JOB_DEFAULTS.vcpus}.`),
  memory: size.describe('Memory, such as 512M or 4G. The default is 1G.'),
  gpus: integer(0).describe('GPUs.'),
  partition: mapped(oneOrMany(word), (names) => names.flatMap((name) => name.split(','))).describe(
    'Runs only in one of these partitions.',
  ),
  preemptible: yesOrNo.describe(
    'Whether the job may be stopped for other work, and run again. The default is false.',
  ),
  internet: yesOrNo.describe('Whether the job can reach the internet. The default is false.'),
  pull: converted(z.enum(PULL_POLICIES), 'always, missing or never', (text) =>
    PULL_POLICIES.find((policy) => policy === text),
  ).describe("When to ask the image's registry. The default is missing: if no executor has the image."),
  scratch: oneOrMany(scratch).describe('Writable temporary folders, each as PATH or PATH:SIZE.'),
  retries: integer(0, MAX_RETRIES).describe(
    `How many more attempts may follow a fault of the infrastructure. The default is ${JOB_DEFAULTS.retries}.`,
  ),
  timeout: duration.describe('Cancels an attempt that runs for longer: seconds, or a time such as 2h.'),
  priority: integer(1, 1000).describe(`Higher goes first. The default is ${JOB_DEFAULTS.priority}.`),
  reuse: yesOrNo.describe('With false, runs even if a result exists.'),
  label: assignments.describe('Labels, by which reprise ls finds the requests.'),
});

const matrixValues = byForm<string[]>('a list of values', {
  text: mapped(word, (value) => [value]),
  list: listOf(spelled)
    .refine((values) => values.length > 0, 'must have at least one value')
    .meta({ minItems: 1 }),
});

const step = fields({
  ...SHARED,
  ...optional({
    name: word.describe("The name of the step's requests. The default is the step's key."),
    matrix: mapLike('SEED: [1, 2]', matrixValues, variableName)
      .refine((matrix) => !isEmpty(matrix), 'must have at least one variable')
      .meta({
        minProperties: 1,
        description: 'One job for each combination of values, which arrive as environment variables.',
      }),
    'item-env': variableName.describe("The environment variable that gets the name of the job's item."),
    after: oneOrMany(
      byForm<string | { request: string }>('the name of a step, or { request: ID }', {
        text: word,
        map: fields({ request: requestId }),
      }),
    ).describe('Steps or requests that must succeed first, and are not mounted.'),
  }),
});

/** A step's name becomes a folder, and part of a local name, which must not look like a UUID. */
const stepName = z
  .string()
  .regex(
    /^[\p{L}\p{N}_][\p{L}\p{M}\p{N}_. -]{0,59}$/u,
    'the name of a step is up to 60 letters, digits, spaces, "_", "." and "-", and starts with a letter, a digit or "_"',
  )
  .refine((name) => !isUuid(name), 'the name of a step must not look like a UUID');

/** Keys at the top that are not read. They give anchors a place. */
export const EXTENSION_KEY = /^x-/;

export const pipelineFile = fields({
  steps: mapLike('NAME: { run: SCRIPT }', step, stepName)
    .refine((steps) => !isEmpty(steps), 'must have at least one step')
    .meta({ minProperties: 1, description: 'The steps, by name.' }),
  ...optional({
    name: word.describe("The name of the pipeline's batch."),
    $schema: z.string().describe('Where an editor finds this schema.'),
  }),
  ...SHARED,
});

export type WrittenFile = z.output<typeof pipelineFile>;
export type WrittenStep = z.output<typeof step>;
export type SharedKey = keyof typeof SHARED;

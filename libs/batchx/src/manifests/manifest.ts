import { z } from 'zod';
import { isObject, member, own } from '@reprise/domain';
import {
  expected,
  filledText,
  flag,
  integer,
  json,
  jsonObject,
  listOf,
  mapOf,
  matching,
  optional,
  parse,
  refuse,
  strictObject,
  text,
} from '@reprise/schema';
import { standardSchema } from '../schemas/dialect';
import { faultOf, trimFaults, type Fault } from '../schemas/faults';
import type { Validator } from '../schemas/task';
import { toolName, toolVersion } from './names';

/** A manifest travels whole in one message, and in one event. */
export const MAX_MANIFEST_BYTES = 512 * 2 ** 10;
/** The output's schema and the exit codes are part of every job's record. */
const MAX_SCHEMA_BYTES = 64 * 2 ** 10;
const MAX_CODES_BYTES = 32 * 2 ** 10;

/** With more, the number of bytes would be too large for JSON to hold exactly. */
export const MAX_MEMORY_MB = 2 ** 32;

const atMost = <S extends z.ZodType>(bytes: number, schema: S): S =>
  schema.refine(
    (value) => Buffer.byteLength(JSON.stringify(value)) <= bytes,
    `is larger than the limit of ${bytes / 1024} KiB`,
  );

const objectSchema = jsonObject.check((context) => {
  const { type } = context.value;
  if (![type ?? 'object'].flat().includes('object')) refuse(context, expected('"object"', type), 'type');
});

const messageSchema = atMost(MAX_SCHEMA_BYTES, objectSchema.pipe(standardSchema)).nonoptional();

const exitCode = matching(/^-?\d{1,10}$/, 'keyed by a whole number').overwrite((key) => String(Number(key)));

const messagesByExitCode = atMost(MAX_CODES_BYTES, mapOf(text, exitCode));

const MANIFEST_FIELDS = {
  name: toolName,
  version: toolVersion,
  title: filledText,
  author: filledText,
  schema: strictObject({ input: messageSchema, output: messageSchema }).describe(
    'The JSON Schemas of the input and output messages.',
  ),
  runtime: strictObject(
    optional({
      minMem: integer(0, MAX_MEMORY_MB).describe('MB.'),
      gpus: text.describe('"required" refuses a job with no GPU.'),
    }),
  ),
  ...optional({
    changeLog: text,
    readme: text,
    scm: text,
    errorCodes: messagesByExitCode,
    warningCodes: messagesByExitCode,
    pipeline: strictObject(optional({ steps: json, readInputFiles: flag })),
    userFiles: listOf(text),
  }),
};

export const toolManifest = strictObject(MANIFEST_FIELDS).meta({ id: 'BatchxManifest' });

/** Its two schemas are in standard form. */
export type Manifest = z.output<typeof toolManifest>;

/** Reads a manifest in which `faultsOfManifest` has found no fault. */
export const readManifest = (document: unknown): Manifest => parse(toolManifest, document, '$');

const boundedDocument = atMost(MAX_MANIFEST_BYTES, jsonObject);

/** Everything that is wrong with a manifest: the first fault of each field, and the faults of its schemas. */
export async function faultsOfManifest(document: unknown, validate: Validator): Promise<Fault[]> {
  const faults: Fault[] = [];
  const attempt = <T>(schema: z.ZodType<T>, value: unknown, field: string): T | undefined => {
    try {
      return parse(schema, value, field);
    } catch (error) {
      faults.push(faultOf(error));
      return undefined;
    }
  };
  // Size and depth come first, because everything after this recurses.
  if (!attempt(boundedDocument, document, '$') || !isObject(document)) return faults;

  for (const [key, schema] of Object.entries(MANIFEST_FIELDS))
    if (!(schema instanceof z.ZodOptional) && !Object.hasOwn(document, key))
      faults.push({ path: member('$', key), message: 'is required' });
  for (const [key, value] of Object.entries(document)) {
    const schema = own<z.ZodType>(MANIFEST_FIELDS, key);
    if (schema) attempt(schema, value, member('$', key));
    else faults.push({ path: member('$', key), message: 'is not known' });
  }
  for (const part of ['input', 'output']) {
    const [given, at] = [isObject(document.schema) ? document.schema[part] : undefined, `$.schema.${part}`];
    const schema = given === undefined ? undefined : attempt(messageSchema, given, at);
    if (schema) faults.push(...(await validate({ check: 'schema', schema, at })).faults);
  }
  return trimFaults(faults);
}

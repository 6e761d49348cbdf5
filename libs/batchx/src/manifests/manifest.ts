import {
  expected,
  fields,
  filledText,
  flag,
  integer,
  invalid,
  isObject,
  json,
  jsonObject,
  listOf,
  mapOf,
  matching,
  member,
  own,
  text,
  type Json,
  type JsonObject,
  type Reader,
  type Readers,
} from '@reprise/domain';
import { standardise } from '../schemas/dialect';
import { faultOf, trimFaults, type Fault } from '../schemas/faults';
import type { Validator } from '../schemas/task';
import { toolName, toolVersion } from './names';

/** A manifest travels whole in one message, and in one event. */
export const MAX_MANIFEST_BYTES = 512 * 2 ** 10;
/** The output's schema and the exit codes are part of every job's record. */
const MAX_SCHEMA_BYTES = 64 * 2 ** 10;
const MAX_CODES_BYTES = 32 * 2 ** 10;

/** More would not be a whole number of bytes that JSON holds exactly. */
export const MAX_MEMORY_MB = 2 ** 32;

export interface Manifest {
  name: string;
  version: string;
  title: string;
  author: string;
  /** In standard form. */
  schema: { input: JsonObject; output: JsonObject };
  /** `minMem` is in MB. */
  runtime: { minMem?: number; gpus?: string };
  changeLog?: string;
  readme?: string;
  scm?: string;
  errorCodes?: Record<string, string>;
  warningCodes?: Record<string, string>;
  pipeline?: { steps?: Json; readInputFiles?: boolean };
  userFiles?: string[];
}

function atMost<T>(bytes: number, read: Reader<T>): Reader<T> {
  return (value, field) => {
    const result = read(value, field);
    if (Buffer.byteLength(JSON.stringify(result)) > bytes)
      throw invalid(field, `is larger than the limit of ${bytes / 1024} KiB`);
    return result;
  };
}

const messageSchema = atMost(MAX_SCHEMA_BYTES, (value, field) => {
  const schema = jsonObject(value, field);
  if (![schema.type ?? 'object'].flat().includes('object'))
    throw expected(member(field, 'type'), '"object"', schema.type);
  return standardise(schema, field);
});

const exitCode = matching((key) => /^-?\d{1,10}$/.test(key), 'keyed by a whole number');

const codes = atMost(
  MAX_CODES_BYTES,
  mapOf(text, (key, field) => String(Number(exitCode(key, field)))),
);

const MEMBERS: Readers<Manifest> = {
  name: toolName,
  version: toolVersion,
  title: filledText,
  author: filledText,
  schema: fields<Manifest['schema'], 'input' | 'output'>({ input: messageSchema, output: messageSchema }, [
    'input',
    'output',
  ]),
  runtime: fields<Manifest['runtime']>({ minMem: integer(0, MAX_MEMORY_MB), gpus: text }),
  changeLog: text,
  readme: text,
  scm: text,
  errorCodes: codes,
  warningCodes: codes,
  pipeline: fields<NonNullable<Manifest['pipeline']>>({ steps: json, readInputFiles: flag }),
  userFiles: listOf(text),
};

const REQUIRED = ['name', 'version', 'title', 'author', 'schema', 'runtime'] as const;

/** Reads a manifest that `faultsOfManifest` has passed. */
export const readManifest = (document: unknown): Manifest =>
  fields<Manifest, (typeof REQUIRED)[number]>(MEMBERS, [...REQUIRED])(document, '$');

/** Everything that is wrong with a manifest. */
export async function faultsOfManifest(document: unknown, validate: Validator): Promise<Fault[]> {
  const faults: Fault[] = [];
  const attempt = <T>(read: Reader<T>, value: unknown, field: string): T | undefined => {
    try {
      return read(value, field);
    } catch (error) {
      faults.push(faultOf(error));
      return undefined;
    }
  };
  // Size and depth come first, because everything after this recurses.
  if (!attempt(atMost(MAX_MANIFEST_BYTES, jsonObject), document, '$') || !isObject(document)) return faults;

  for (const key of REQUIRED)
    if (!Object.hasOwn(document, key)) faults.push({ path: member('$', key), message: 'is required' });
  for (const [key, value] of Object.entries(document)) {
    const read = own<Reader<unknown>>(MEMBERS, key);
    if (read) attempt(read, value, member('$', key));
    else faults.push({ path: member('$', key), message: 'is not known' });
  }
  for (const part of ['input', 'output']) {
    const [given, at] = [isObject(document.schema) ? document.schema[part] : undefined, `$.schema.${part}`];
    const schema = given === undefined ? undefined : attempt(messageSchema, given, at);
    if (schema) faults.push(...(await validate({ check: 'schema', schema, at })).faults);
  }
  return trimFaults(faults);
}

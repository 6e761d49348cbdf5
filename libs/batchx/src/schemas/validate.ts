import Ajv, { type ErrorObject } from 'ajv';
import { LRUCache } from 'lru-cache';
import { invalid, isObject, isRefusal, type Json, type JsonObject } from '@reprise/domain';
import { json, parse } from '@reprise/schema';
import { MAX_MESSAGE_BYTES, tooLarge } from './message-limits';
import { CompiledSchema } from './compiled';
import { namesFiles } from './dialect';
import { faultOf, trimFaults, type Fault } from './faults';
import { locationOf, pathOf, setMember } from './locations';
import type { NamedFile, ValidationTask, ValidationResult } from './task';

/** Long keys above many files would make a result far larger than its message. */
const MAX_PATH_CHARACTERS = 16 * 2 ** 20;

const compiled = new LRUCache<string, CompiledSchema>({
  max: 32,
  memoMethod: (text) => new CompiledSchema(JSON.parse(text) as JsonObject),
});

/** Runs a task in this process, with no limit on its time. Services use `isolatedValidator`. */
export function validate(task: ValidationTask): ValidationResult {
  const failed = (faults: Fault[]): ValidationResult => ({
    faults: trimFaults(faults),
    message: {},
    files: [],
  });
  try {
    if (task.check === 'schema') return failed(faultsOfSchema(task.schema, task.at));
    const schema = compiled.memo(JSON.stringify(task.schema));
    const message = structuredClone(task.message);
    if (task.check === 'input') fillDefaults(schema, message);
    parse(json, message, '$');
    if (Buffer.byteLength(JSON.stringify(message)) > MAX_MESSAGE_BYTES[task.check])
      return failed([{ path: '$', message: tooLarge(task.check) }]);
    return validateMessage(schema, message, task.check);
  } catch (error) {
    if (!(error instanceof Error) || isRefusal(error)) return failed([faultOf(error)]);
    const cause =
      error instanceof RangeError
        ? 'it refers to itself without end, or is too complex'
        : error.message.replace(/ from id \S+$/, '');
    return failed([
      task.check === 'schema'
        ? { path: task.at, message: `cannot be used: ${cause}` }
        : { path: '$', message: `cannot be checked against the schema: ${cause}` },
    ]);
  }
}

function faultsOfSchema(schema: JsonObject, at: string): Fault[] {
  const meta = new Ajv({ allErrors: true, logger: false });
  if (!meta.validateSchema(schema)) {
    // Where draft 7 allows two forms, Ajv reports an error for each form, and a third for the pair.
    const errors = (meta.errors ?? []).filter(
      ({ instancePath }, index, all) =>
        all.findIndex((other) => `${other.instancePath}/`.startsWith(`${instancePath}/`)) === index,
    );
    return errors.map((error) => faultFromAjv(error, schema, at));
  }
  // Trying the schema on an empty message finds a schema that fails on every message.
  const [trial, message] = [compiled.memo(JSON.stringify(schema)), {}];
  fillDefaults(trial, message);
  trial.errorsIn(message);
  return [];
}

function fillDefaults(schema: CompiledSchema, message: JsonObject): void {
  schema.walk(message, ({ properties }, value) => {
    if (!isObject(value) || !isObject(properties)) return;
    for (const [name, property] of Object.entries(properties)) {
      const fallback = Object.hasOwn(value, name) ? undefined : schema.defaultOf(property);
      if (fallback !== undefined) setMember(value, name, structuredClone(fallback));
    }
  });
}

function validateMessage(
  schema: CompiledSchema,
  message: JsonObject,
  check: 'input' | 'output',
): ValidationResult {
  const faults = schema.errorsIn(message).map((error) => faultFromAjv(error, message));
  const files = new Map<string, NamedFile>();
  schema.walk(message, (part, value, location) => {
    if (typeof value === 'string' && namesFiles(part)) files.set(pathOf(location), { location, value });
    // An input is serialised again, so an unsafe integer would reach the tool with different digits.
    if (
      check === 'input' &&
      part.type === 'integer' &&
      Number.isInteger(value) &&
      !Number.isSafeInteger(value)
    )
      faults.push({ path: pathOf(location), message: 'is too large to be kept exactly' });
  });
  if ([...files.keys()].reduce((sum, path) => sum + path.length, 0) > MAX_PATH_CHARACTERS)
    throw invalid('$', 'names too many files under keys that are too long');
  const inOrder = [...files.keys()].sort().map((path) => files.get(path) as NamedFile);
  return { faults: trimFaults(faults), message, files: inOrder };
}

function faultFromAjv(
  { keyword, instancePath, params, message }: ErrorObject,
  document: Json,
  root = '$',
): Fault {
  const location = locationOf(instancePath, document);
  const about = (text: string, ...key: string[]): Fault => ({
    path: pathOf([...location, ...key], root),
    message: text,
  });
  switch (keyword) {
    case 'required':
      return about('is required', params.missingProperty as string);
    case 'additionalProperties':
      return about('is not known', params.additionalProperty as string);
    case 'enum':
      return about(
        `must be one of ${(params.allowedValues as Json[]).map((each) => JSON.stringify(each)).join(', ')}`,
      );
    case 'const':
      return about(`must be ${JSON.stringify(params.allowedValue)}`);
    case 'type':
      return about(`must be of type ${[params.type as string].flat().join(' or ')}`);
    default:
      return about(message?.replace('NOT', 'not') ?? `does not pass ${keyword}`);
  }
}

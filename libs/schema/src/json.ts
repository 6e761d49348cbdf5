import { z } from 'zod';
import { pastLimit, type Json, type JsonObject, type Limit } from '@reprise/domain';
import { mapOf } from './containers';
import { preprocessed } from './json-schema';
import { refuse } from './messages';

/** Keeps every parsed value shallow enough for recursive code. */
export const MAX_DEPTH: Limit = { most: 100, unit: 'levels' };

/** Parsing costs by the value, not by the byte: 64 MiB of `{},` would block a process for many seconds. */
const MAX_JSON_VALUES: Limit = { most: 600_000, unit: 'JSON values' };

function hasTooManyValues(source: string): boolean {
  if (source.length <= MAX_JSON_VALUES.most) return false;
  let values = 0;
  for (let at = 0, inString = false; at < source.length && values <= MAX_JSON_VALUES.most; at++) {
    const character = source[at];
    if (character === '"') inString = !inString;
    else if (inString) at += Number(character === '\\');
    else if (character === ',' || character === '[' || character === '{') values++;
  }
  return values > MAX_JSON_VALUES.most;
}

/** Refuses JSON text with too many values, before anything parses it. */
export function checkJsonValues(source: string, field: string): void {
  if (hasTooManyValues(source)) throw pastLimit(field, MAX_JSON_VALUES);
}

/** Any JSON value that is nested no deeper than the limit. */
export function jsonWithin({ most, setting }: Limit): z.ZodType<Json, Json> {
  const faultIn = (value: unknown, depth: number): string | undefined => {
    if (typeof value === 'number' && !Number.isFinite(value)) return 'holds a number that is not finite';
    if (typeof value !== 'object' || value === null) return undefined;
    if (depth >= most) return `is nested more than ${most} levels deep${setting ? ` (${setting})` : ''}`;
    for (const inner of Object.values(value)) {
      const fault = faultIn(inner, depth + 1);
      if (fault) return fault;
    }
    return undefined;
  };
  return z.unknown().check((context) => {
    const fault = faultIn(context.value, 0);
    if (fault) refuse(context, fault);
  }) as z.ZodType<Json, Json>;
}

export const json = jsonWithin(MAX_DEPTH);

export const jsonObject: z.ZodType<JsonObject, JsonObject> = mapOf(json);

/** Also reads the value written as JSON text, as it is in a query string. */
export const orJsonText = <S extends z.ZodType>(schema: S): z.ZodType<z.output<S>, z.input<S>> =>
  preprocessed((value, context) => {
    if (typeof value !== 'string') return value;
    if (hasTooManyValues(value)) return refuse(context, pastLimit('', MAX_JSON_VALUES).reason);
    try {
      return JSON.parse(value) as unknown;
    } catch (error) {
      return refuse(context, `is not valid JSON: ${(error as Error).message}`);
    }
  }, schema);

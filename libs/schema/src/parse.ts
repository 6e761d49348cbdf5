import { z } from 'zod';
import { invalid, fieldPath } from '@reprise/domain';
import { errorMap, expected, refuse } from './messages';

// Set once for the process: passing the map to each `safeParse` call makes parsing several times slower.
z.config({ customError: errorMap });

export function firstFault({ issues }: z.ZodError): { reason: string; path: PropertyKey[] } {
  const issue = issues[0]!;
  const path = issue.code === 'unrecognized_keys' ? [...issue.path, issue.keys[0]!] : issue.path;
  return { reason: issue.message, path };
}

/** Gives the typed value, or throws a `Refusal` for the first fault. `field` names the value, and is empty for a body. */
export function parse<T>(schema: z.ZodType<T>, value: unknown, field = ''): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const { reason, path } = firstFault(result.error);
  const name = fieldPath(path, field);
  throw invalid(name || (reason === expected('an object', value) ? 'body' : ''), reason);
}

/**
 * Parses a value inside a transform, for a schema that depends on the input. A fault is reported at `path`,
 * and the result must not be used if `failed(context)`.
 */
export function parseWithin<T>(
  context: z.core.ParsePayload,
  schema: z.ZodType<T>,
  value: unknown,
  ...path: PropertyKey[]
): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const fault = firstFault(result.error);
  return refuse(context, fault.reason, ...path, ...fault.path);
}

export const failed = (context: z.core.ParsePayload): boolean => context.issues.length > 0;

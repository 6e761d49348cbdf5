import { z } from 'zod';
import { isObject, mapValues } from '@reprise/domain';

export type JsonSchema = z.core.JSONSchema.JSONSchema;

const UNCHECKED = 'unchecked';
const anything = z.unknown().meta({ $comment: UNCHECKED });

/**
 * Lets any value pass, but has the type and the JSON Schema of `shape`. Zod cannot see into a transform, so this
 * states what one takes or gives: `describedAs(input).transform(…).pipe(describedAs(output))`.
 */
export const describedAs = <S extends z.ZodType>(shape: S): z.ZodType<z.output<S>, z.input<S>> =>
  z.union([anything, shape]) as z.ZodType as never;

/** Runs `convert` on the raw value before `schema`. The types and JSON Schemas stay those of `schema`. */
export const preprocessed = <S extends z.ZodType>(
  convert: (value: unknown, context: z.core.ParsePayload) => unknown,
  schema: S,
): z.ZodType<z.output<S>, z.input<S>> => z.preprocess(convert, schema) as z.ZodType as never;

/** Parses with `read` alone, and has the types and JSON Schemas of `shape`. */
export const parsedBy = <S extends z.ZodType>(
  shape: S,
  read: (value: unknown, context: z.core.ParsePayload) => unknown,
): z.ZodType<z.output<S>, z.input<S>> => preprocessed(read, describedAs(shape));

/** Replaces each union that `describedAs` made by the shape that it describes, anywhere in zod's output. */
export function resolveDescriptions<T>(node: T): T {
  if (Array.isArray(node)) return node.map(resolveDescriptions) as T;
  if (!isObject(node)) return node;
  const { anyOf, ...rest } = node as JsonSchema;
  if (Array.isArray(anyOf) && anyOf[0]?.$comment === UNCHECKED)
    return { ...resolveDescriptions(anyOf[1]), ...resolveDescriptions(rest) } as T;
  return mapValues(node, resolveDescriptions) as T;
}

/**
 * The JSON Schema of what `schema` takes or gives. An input is described in its plain spelling: a number as a
 * number, although text is read too.
 */
export function toJsonSchema(schema: z.ZodType, io: 'input' | 'output'): JsonSchema {
  const { $schema: _dialect, ...described } = z.toJSONSchema(schema, { io, unrepresentable: 'any' });
  return resolveDescriptions(described);
}

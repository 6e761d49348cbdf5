import type { z } from 'zod';
import { isObject, Refusal } from '@reprise/domain';
import { filledText, mapOf, parsedBy, parseWithin, plainText, refuse } from '@reprise/schema';

/** The attributes of a request whose values must never be stored or quoted, with the most bytes of JSON in each. */
const SECRET_BYTES = {
  secret_mounts: 256 * 2 ** 10,
  /** Linux starts no process with a larger variable. */
  secret_environment: 128 * 2 ** 10,
} as const;

type Attributes = Record<string, unknown>;

/** Splits a request's unchecked attributes, so that `others` can go through the block store. */
export function splitSecrets(attributes: Attributes): { secrets: Attributes; others: Attributes } {
  const entries = Object.entries(attributes);
  return {
    secrets: Object.fromEntries(entries.filter(([name]) => Object.hasOwn(SECRET_BYTES, name))),
    others: Object.fromEntries(entries.filter(([name]) => !Object.hasOwn(SECRET_BYTES, name))),
  };
}

/** Secrets never go through the block store, so they have to fit in a NATS message. Throws a Refusal if they may not. */
export function checkSecretSizes(attributes: Attributes): void {
  for (const [name, most] of Object.entries(SECRET_BYTES)) {
    if (attributes[name] && Buffer.byteLength(JSON.stringify(attributes[name])) > most)
      throw new Refusal('too-large', `is larger than the limit of ${most / 2 ** 10} KiB`, name);
  }
}

/** Makes a schema's refusals leave out the value that they would quote. */
export const unquoted = <S extends z.ZodType>(schema: S): z.ZodType<z.output<S>, z.input<S>> =>
  parsedBy(schema, (value, context) => {
    const parsed = parseWithin(context, schema, value);
    for (const issue of context.issues)
      Object.assign(issue, { message: issue.message?.replace(/, but is .*$/s, '') });
    return parsed;
  });

const variables = unquoted(mapOf(plainText, filledText));

export const secretEnvironment = parsedBy(variables, (value, context) =>
  // The refusal does not name the key, which may be a whole `NAME=VALUE`.
  isObject(value) && Object.keys(value).some((name) => name.includes('='))
    ? refuse(context, 'the name of a variable cannot hold "="')
    : parseWithin(context, variables, value),
);

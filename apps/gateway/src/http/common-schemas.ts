import { z } from 'zod';
import { parseTimestamp, timestampOf } from '@reprise/domain';
import type { Moment } from '@reprise/event-log';
import { expected, integer, parsedBy, parseWithin, refuse } from '@reprise/schema';

export { time } from '@reprise/replies';

export const failure = z
  .object({
    errors: z.array(z.string()),
    field: z.string().optional().describe('The field that is at fault.'),
  })
  .meta({ id: 'Failure' });

const position = integer(0);

/** A position in the log, or a time. */
export const moment: z.ZodType<Moment> = parsedBy(z.union([z.int(), z.string()]), (value, context) => {
  if (typeof value === 'number' || (typeof value === 'string' && /^\d+$/.test(value)))
    return parseWithin(context, position, value);
  if (value === 'now') return timestampOf(Date.now());
  return (
    (typeof value === 'string' ? parseTimestamp(value) : undefined) ??
    refuse(context, expected('a position such as 120, or a time such as 2030-01-02T03:04:05Z', value))
  );
});

export const A_MOMENT = 'a position in the log, or a time such as 2030-01-02T03:04:05Z';

/** The parameter of every route that can answer for the past. */
export const AS_OF = {
  as_of: moment.optional().describe(`Answer as things stood at this moment: ${A_MOMENT}.`),
};

type Same<A, B> = [A, B, keyof A, keyof B] extends [B, A, keyof B, keyof A] ? unknown : never;

/** `schemaOf<T>()(schema)` compiles only while the schema describes exactly `T`, a type that a library declares. */
export const schemaOf =
  <T>() =>
  <S extends z.ZodType>(schema: S & Same<z.output<S>, T>): S =>
    schema;

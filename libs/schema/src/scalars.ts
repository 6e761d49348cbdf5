import { z } from 'zod';
import { parseTimestamp, type Timestamp } from '@reprise/domain';
import { describedAs, parsedBy, preprocessed } from './json-schema';
import { expected, mustBe, refuse } from './messages';

export const text = z
  .string(mustBe('a string'))
  .refine((value) => !/\p{Surrogate}/u.test(value), 'holds half of a UTF-16 surrogate pair');

/** Text that reaches a process, a file name or an index, none of which can hold NUL. */
export const plainText = text.refine((value) => !value.includes('\0'), 'must not hold a NUL character');

export const filledText = plainText.min(1, 'must not be empty');

/** Text that passes `test`. A regular expression also shows in the JSON Schema. */
export function matching(test: RegExp | ((text: string) => boolean), what: string): z.ZodString {
  const string = z.string(mustBe(what));
  return test instanceof RegExp ? string.regex(test, mustBe(what)) : string.refine(test, mustBe(what));
}

export const oneOf = <const T extends string>(...choices: readonly T[]): z.ZodEnum<{ [K in T]: K }> =>
  z.enum(choices, mustBe(`one of ${choices.join(', ')}`));

/** Also reads "true" and "false", which query strings send. */
export const flag = preprocessed(
  (value) => (value === 'true' ? true : value === 'false' ? false : value),
  z.boolean(mustBe('true or false')),
);

const NO_MAXIMUM = Number.MAX_SAFE_INTEGER;

const numberIn = (value: unknown): unknown =>
  typeof value === 'string' && /^-?\d+(\.\d+)?$/.test(value) ? Number(value) : value;

/** Also reads a number written as text, which real clients and query strings send. */
function numeric(type: z.ZodNumber, min: number, max: number, what: string): z.ZodType<number, number> {
  const range = max === NO_MAXIMUM ? `of at least ${min}` : `from ${min} to ${max}`;
  const inRange = z.number().min(min).max(max);
  const schema = type.min(min).max(max);
  // The message quotes the value as the client wrote it, which a check after the conversion could not.
  return parsedBy(schema, (value, context) => {
    const number = numberIn(value);
    if (schema.safeParse(number).success) return number;
    return refuse(context, expected(inRange.safeParse(number).success ? what : `${what} ${range}`, value));
  });
}

export const decimal = (min: number, max = NO_MAXIMUM, what = 'a number'): z.ZodType<number, number> =>
  numeric(z.number(), min, max, what);

export const integer = (min: number, max = NO_MAXIMUM): z.ZodType<number, number> =>
  numeric(z.int(), min, max, 'a whole number');

const A_TIME = 'a time such as 2030-01-02T03:04:05Z';

/** Reads a date, or a time in any zone, as UTC with nanoseconds. */
export const timestamp: z.ZodType<Timestamp, string> = z
  .string(mustBe(A_TIME))
  .meta({ format: 'date-time' })
  .transform((value, context) => parseTimestamp(value) ?? refuse(context, expected(A_TIME, value)))
  .pipe(describedAs(z.string().meta({ format: 'date-time' })));

/** Reads null as `fallback`. */
export const orElse = <S extends z.ZodType>(
  schema: S,
  fallback: NoInfer<z.output<S>>,
): z.ZodType<z.output<S>, z.input<S> | null> =>
  schema
    .nullable()
    .transform((value) => (value === null ? fallback : value))
    .pipe(describedAs<z.ZodType<unknown, never>>(schema as never)) as z.ZodType as never;

import { z } from 'zod';
import { isObject, type JsonObject } from '@reprise/domain';
import { decimal, describedAs, orElse, parse, parseWithin, strictObject } from '@reprise/schema';

export type Range = Record<'min' | 'max', number | null>;

const NO_RANGE: Range = { min: null, max: null };

const bytes = decimal(0, undefined, 'a number of bytes').overwrite(Math.ceil);

function rangeOf(amount: z.ZodType<number, number>): z.ZodType<Range, Partial<Range> | null> {
  const bound = amount.nullable().default(null);
  return orElse(strictObject({ min: bound, max: bound }), NO_RANGE);
}

const [byteRange, coreRange] = [rangeOf(bytes), rangeOf(decimal(0))];

const isInverted = ({ min, max }: Range): boolean => min !== null && max !== null && max < min;

/** Raises a maximum that is below its minimum. */
const ordered = (range: Range): Range => (isInverted(range) ? { min: range.min, max: range.min } : range);

const sharedMemory = describedAs(z.union([bytes, byteRange]))
  .transform((value, context) => {
    if (!isObject(value)) return parseWithin(context, bytes.nullable(), value);
    const { min, max } = ordered(parseWithin(context, byteRange, value));
    return max ?? min;
  })
  .pipe(describedAs(bytes.nullable()));

export const resources = strictObject({
  memory: byteRange.overwrite(ordered).default(NO_RANGE).describe('Bytes.'),
  cores: coreRange.overwrite(ordered).default(NO_RANGE),
  shm: sharedMemory.optional().describe('Bytes of /dev/shm.'),
});

/** The minimum of each range whose maximum `resources` raises. `given` is an input that it has accepted. */
export const invertedRanges = (given: JsonObject): [name: string, min: number | null][] =>
  Object.entries(given).flatMap(([name, value]) => {
    const range = isObject(value) ? parse(name === 'cores' ? coreRange : byteRange, value) : NO_RANGE;
    return isInverted(range) ? [[name, range.min]] : [];
  });

import { z } from 'zod';
import { isHash, isUuid, kindOf, type Kind } from '@reprise/domain';
import { matching, plainText, preprocessed } from '@reprise/schema';

const MAX_NAME = 1000;

/** A time in a record. */
export const recordTime = z.string().meta({ format: 'date-time' });

export const anyUuid = matching(isUuid, 'a UUID');

export const uuidOfKind = (kind: Kind): z.ZodString =>
  matching((value) => kindOf(value) === kind, `the UUID of a ${kind}`);

export const hash = matching(isHash, 'a portable data hash: 32 hex digits, "+" and a size');

/** Text of at most `length` UTF-16 code units. */
export const textWithin = (length: number): z.ZodString =>
  plainText
    .refine((value) => value.length <= length, `is longer than the limit of ${length} characters`)
    .meta({ maxLength: length });

export const name = textWithin(MAX_NAME);

/** The name of something that clients show as a folder. */
export const folderName = name.refine(
  (value) => !value.includes('/') && value !== '.' && value !== '..',
  'cannot be "." or "..", or hold a "/"',
);

/** Reads the empty string as `meaning`. Clients that fill in a struct send it for what they do not set. */
export const emptyAs = <S extends z.ZodType>(
  meaning: NoInfer<z.input<S>>,
  schema: S,
): z.ZodType<z.output<S>, z.input<S>> => preprocessed((value) => (value === '' ? meaning : value), schema);

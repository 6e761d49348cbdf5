import { MAX_WAIT_SECONDS, type PageQuestion } from '@reprise/contracts';
import { decimal, integer, optional, parse, strictObject } from '@reprise/schema';

const schema = strictObject(optional({ after: integer(0), wait_seconds: decimal(0, MAX_WAIT_SECONDS) }));

export const readPageQuestion = (body: unknown): PageQuestion => parse(schema, body);

import { MAX_WAIT_SECONDS, type OutcomeQuestion } from '@reprise/contracts';
import { decimal, integer, optional, parse, strictObject, text } from '@reprise/schema';

const schema = strictObject(
  optional({ id: text, token: text, sequence: integer(1), wait_seconds: decimal(0, MAX_WAIT_SECONDS) }),
);

export const readOutcomeQuestion = (body: unknown): OutcomeQuestion => parse(schema, body);

import { BSON, MongoServerError } from 'mongodb';
import type { StoredEvent } from '../commits/codec';

/** BadValue, DocumentValidationFailure, BSONObjectTooLarge and KeyTooLong. */
const DOCUMENT_ERRORS = new Set<unknown>([2, 121, 10334, 17280]);

/** More than an event's field names, ids, type, numbers and time take in BSON. */
const ENVELOPE_BYTES = 400;

/** MongoDB rejects a commit because of its content. Unlike after an outage, a retry would fail too. */
export class UnstorableCommit extends Error {
  constructor(cause: string) {
    super(`The event log cannot store this change: ${cause}`);
  }
}

export const rejectsDocument = (error: unknown): boolean =>
  BSON.BSONError.isBSONError(error) || (error instanceof MongoServerError && DOCUMENT_ERRORS.has(error.code));

/** An upper bound on the bytes that an event takes in a commit. */
export const bytesOf = (event: Pick<StoredEvent, 'data' | 'actor' | 'causation' | 'correlation'>): number =>
  ENVELOPE_BYTES +
  Buffer.byteLength(event.data) +
  Buffer.byteLength(event.actor + event.causation + event.correlation);

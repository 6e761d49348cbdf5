import type { Envelope, Fact, Owned, Recorded, Stamp, Unstamped } from '../events/envelope';
import type { Limit } from '../values/limits';

export const MAX_BATCH_REQUESTS: Limit = { most: 10_000, unit: 'requests' };
export const MAX_CHAIN_LENGTH: Limit = { most: 100, unit: 'batches' };

/** One of a batch's requests, under the name that the batch has for it. */
export interface BatchEntry {
  localName: string;
  /** A label by which progress is counted. */
  group: string | null;
  /** The request's UUID. The request does not exist until its part of the batch has been created. */
  uuid: string;
}

/** What was accepted. The requests are too many for an event, so they are in the block store. */
export interface BatchContents {
  name: string | null;
  /** The batch before it in a chain. */
  continues: string | null;
  /** A digest of the call, if the call had an idempotency key. */
  submission: string | null;
  /** How many requests it has, without those of earlier batches. */
  size: number;
  /** The address of its entries, as a JSON list in which each comes after those that it waits for. */
  entries: string;
  /** The addresses of its checked requests, in the same order. Each part is created in one commit. */
  parts: string[];
}

/** Requests that were accepted together. Their progress is in their own streams. */
export interface Batch extends BatchContents, Owned, Stamp {
  /** The user who sent it. */
  user: string;
  createdParts: number;
  /** `requested` lasts until each of its requests has been cancelled. */
  cancellation: 'requested' | 'done' | null;
  /** The event that accepted or cancelled it, as the cause of the events that follow for its requests. */
  cause: Pick<Envelope, 'actor' | 'causation' | 'correlation'>;
}

export type BatchEvent =
  | Fact<'BatchAccepted', BatchContents & { user: string }>
  /** In the same commit as that part's requests. */
  | Fact<'BatchPartCreated', { part: number }>
  | Fact<'BatchCancelRequested'>
  | Fact<'BatchCancelled'>;

export function evolveBatch(state: Batch, event: Recorded<BatchEvent>): Unstamped<Batch> {
  const cause = { actor: event.actor, causation: event.id, correlation: event.correlation };
  switch (event.type) {
    case 'BatchAccepted':
      return { deleted: false, createdParts: 0, cancellation: null, cause, ...event.data };
    case 'BatchPartCreated':
      return { ...state, createdParts: event.data.part + 1 };
    case 'BatchCancelRequested':
      return { ...state, cancellation: 'requested', cause };
    case 'BatchCancelled':
      return { ...state, cancellation: 'done' };
  }
}

/** The addresses of the parts whose requests do not exist yet. */
export const pendingParts = ({ parts, createdParts }: Batch): string[] => parts.slice(createdParts);

/** Whether some of its requests have yet to be created or cancelled. */
export const hasPendingWork = (batch: Batch): boolean =>
  pendingParts(batch).length > 0 || batch.cancellation === 'requested';

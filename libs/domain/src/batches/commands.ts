import type { Caller } from '../accounts/permissions';
import { describeLimit } from '../values/limits';
import { invalid, type Decision, type Refusal } from '../values/refusal';
import { MAX_CHAIN_LENGTH, pendingParts, type Batch, type BatchContents, type BatchEvent } from './batch';

/** Whether a new batch may continue the batch `uuid`. `chain` ends with that batch, and is empty if there is none. */
export function checkContinuation(caller: Caller, uuid: string, chain: Batch[]): Refusal | undefined {
  if (chain.at(-1)?.user !== caller.user) return invalid('continues', `you have no batch ${uuid}`);
  const cancelled = chain.find(({ cancellation }) => cancellation !== null);
  if (cancelled) return invalid('continues', `the batch ${cancelled.uuid} was cancelled`);
  if (chain.length >= MAX_CHAIN_LENGTH.most)
    return invalid('continues', `would make a chain longer than ${describeLimit(MAX_CHAIN_LENGTH)}`);
  return undefined;
}

/** `chain` has the batches that the new one continues. Each of its requests has been checked. */
export function acceptBatch(caller: Caller, contents: BatchContents, chain: Batch[]): Decision<BatchEvent> {
  const refusal =
    contents.continues === null ? undefined : checkContinuation(caller, contents.continues, chain);
  return refusal ?? [{ type: 'BatchAccepted', data: { user: caller.user, ...contents } }];
}

/** A call that repeats an idempotency key records nothing, and must have the same body. */
export function repeatBatch(earlier: Batch, submission: string | null): Decision<BatchEvent> {
  return earlier.submission === submission
    ? []
    : invalid('id', `this idempotency key was used for ${earlier.uuid}, with another body`);
}

/** Parts are created in order, and once. No event means that the part's requests must not be recorded either. */
export const createPart = (batch: Batch, part: number): BatchEvent[] =>
  part === batch.createdParts && part < batch.parts.length
    ? [{ type: 'BatchPartCreated', data: { part } }]
    : [];

export const cancelBatch = (batch: Batch): BatchEvent[] =>
  batch.cancellation === null ? [{ type: 'BatchCancelRequested', data: {} }] : [];

/** For a batch whose existing requests have all been cancelled. */
export const finishCancelling = (batch: Batch): BatchEvent[] =>
  batch.cancellation === 'requested' && pendingParts(batch).length === 0
    ? [{ type: 'BatchCancelled', data: {} }]
    : [];

import { extractSecrets, type BatchRequests } from '@reprise/arvados';
import type { BlockStore } from '@reprise/blocks';
import { PULL_TIMEOUT_MS, type BatchCommand, type Command } from '@reprise/contracts';

/** A body larger than this reaches intake through the block store. */
const INLINE_BYTES = 256 * 2 ** 10;

/** Intake may have to pull images, or to write a long chain of batches. */
export const BATCH_TIMEOUT_MS = PULL_TIMEOUT_MS;

/** The members by which a command carries a batch's body. The body's secrets always stay in the message. */
export async function fitInMessage(
  sent: BatchRequests,
  blocks: BlockStore,
): Promise<Omit<BatchCommand, keyof Command>> {
  const { body, secrets } = extractSecrets(sent);
  const text = JSON.stringify(body);
  return Buffer.byteLength(text) < INLINE_BYTES
    ? { body, secrets }
    : { body: {}, secrets, parked: await blocks.putText(text) };
}

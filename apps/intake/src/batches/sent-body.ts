import { restoreSecrets, type BatchRequests } from '@reprise/arvados';
import type { BlockStore } from '@reprise/blocks';
import type { BatchCommand } from '@reprise/contracts';

/** The body that a command carries, as its client sent it. `read` checks the body's outline. */
export async function sentBody<Body extends BatchRequests>(
  { body, parked, secrets }: BatchCommand,
  blocks: BlockStore,
  read: (sent: Record<string, unknown>) => Body,
): Promise<Body> {
  const outline = read(
    parked === undefined ? body : (JSON.parse(await blocks.readText(parked)) as typeof body),
  );
  return secrets ? restoreSecrets(outline, secrets) : outline;
}

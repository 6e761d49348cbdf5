import { ARCHIVE_FORMAT, writeArchive, type Part } from '@reprise/archives';
import { isRefusal, timestampOf } from '@reprise/domain';
import { decode } from '@reprise/event-log';
import { Audit } from '../audit/audit';
import { ReferencedBlocks } from '../audit/referenced-blocks';
import type { Stores } from '../stores/stores';

/** An archive of the log up to the position `end`, with the blocks that its objects hold. Traffic can go on. */
export function exportHistory(
  { journal, blocks }: Stores,
  cluster: string,
  end: number,
): AsyncGenerator<Buffer> {
  const missing: string[] = [];

  async function* parts(): AsyncGenerator<Part> {
    yield { label: { format: ARCHIVE_FORMAT, cluster, events: end, exported_at: timestampOf(Date.now()) } };

    const referenced = new ReferencedBlocks(blocks, journal);
    for await (const { events, states, faults } of new Audit(journal.store, end).batches()) {
      if (faults[0]) throw new Error(`The log is damaged at ${faults[0].about}: ${faults[0].what}`);
      yield { events: events.map(decode) };
      for (const state of states) await referenced.add(state);
    }

    for (const block of new Set([...referenced.required.keys(), ...referenced.mentioned])) {
      const bytes = await blocks.open(block).catch((error: unknown) => {
        if (!isRefusal(error, 'not-found')) throw error;
      });
      try {
        if (bytes) yield { block, bytes };
        else if (await referenced.isStillRequired(block)) missing.push(block);
      } finally {
        bytes?.destroy();
      }
    }
  }

  return writeArchive(parts(), missing);
}

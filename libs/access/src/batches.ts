import type { BlockStore } from '@reprise/blocks';
import type { Batch, BatchEntry } from '@reprise/domain';
import type { Source } from '@reprise/decisions';

/** The batches that `last` continues, from the first, and then `last` itself. */
export async function chainOf(source: Source, last: Batch): Promise<Batch[]> {
  const chain = [last];
  for (let { continues } = last; continues !== null;) {
    const earlier = await source.load('batch', continues);
    if (!earlier) throw new Error(`${continues} is in the chain of ${last.uuid}, and is not in the log`);
    chain.unshift(earlier);
    continues = earlier.continues;
  }
  return chain;
}

/** One batch's own entries, each after those that it waits for. They never change. */
export async function readEntries(blocks: BlockStore, batch: Batch): Promise<BatchEntry[]> {
  return JSON.parse(await blocks.readText(batch.entries)) as BatchEntry[];
}

import { z } from 'zod';
import { ArchiveReader, badArchive, type Label } from '@reprise/archives';
import type { Bytes } from '@reprise/blocks';
import type { Bus } from '@reprise/bus';
import { addressed, SchedulerSubjects } from '@reprise/contracts';
import { isRefusal, kindOf, type Container, type Executor, type Tool } from '@reprise/domain';
import { Audit } from '../audit/audit';
import type { Stores } from '../stores/stores';
import { StagedLog } from './staged-log';

export const imported = z.object({
  events: z.int(),
  blocks: z.int(),
  offset: z
    .int()
    .describe('What was added to each position: the number of events that the stack had before.'),
});

export type Imported = z.output<typeof imported>;

/**
 * Gives an empty stack the history in an archive. The whole archive is checked before the log gets any of it.
 * `keepPrivate` gets each image that was pulled with a user's login, which this stack's engines may still have.
 */
export async function importHistory(
  stores: Stores,
  bus: Bus,
  cluster: string,
  archive: Bytes,
  keepPrivate: (identity: string) => Promise<void>,
): Promise<Imported> {
  const staged = await StagedLog.open(stores.db, stores.journal);
  try {
    const { events, blocks } = await new ArchiveReader().read(archive, async (part) => {
      if ('label' in part) checkCluster(part.label, cluster);
      else if ('events' in part) await staged.add(part.events);
      else await stores.blocks.put(part.bytes);
    });
    const { executors, privateImages } = await audit(staged);
    for (const identity of privateImages) await keepPrivate(identity);
    await staged.commit();
    // These executors work for the exporting stack. The containers that they started must never start again here.
    for (const executor of executors)
      await bus.ask(addressed(SchedulerSubjects.leave, executor), { executor }).catch(ignoreUnavailable);
    await stores.listRows.at(staged.end).catch(ignoreUnavailable);
    return { events, blocks, offset: staged.offset };
  } finally {
    await staged.discard();
  }
}

function checkCluster(label: Label, cluster: string): void {
  if (label.cluster === cluster) return;
  throw badArchive(
    `is of the cluster ${label.cluster}, and this stack is ${cluster}: start it with REPRISE_CLUSTER_ID=${label.cluster}`,
  );
}

interface Findings {
  /** Those that are present, or hold a lock, at the history's end. */
  executors: Set<string>;
  privateImages: Set<string>;
}

/** Refuses a history that does not replay. */
async function audit({ store, end, offset }: StagedLog): Promise<Findings> {
  const privateImages = new Set<string>();
  const executors = new Set<string>();
  for await (const { states, faults } of new Audit(store, end).batches()) {
    if (faults[0]) throw badArchive(`does not replay: ${faults[0].about}: ${faults[0].what}`);
    for (const state of states.filter(({ modifiedPosition }) => modifiedPosition > offset)) {
      const kind = kindOf(state.uuid);
      const lock = kind === 'container' && (state as Container).lock;
      if (lock && kindOf(lock.holder) === 'executor') executors.add(lock.holder);
      if (kind === 'executor' && (state as Executor).present) executors.add(state.uuid);
      const image =
        kind === 'container' ? (state as Container).spec.image : kind === 'tool' && (state as Tool).image;
      if (image && image.login) privateImages.add(image.identity);
    }
  }
  return { executors, privateImages };
}

/** A service that is down does no harm here: the leases run out, and the projector catches up, by themselves. */
function ignoreUnavailable(error: unknown): void {
  if (!isRefusal(error, 'unavailable')) throw error;
}

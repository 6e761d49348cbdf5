import { Injectable } from '@nestjs/common';
import { BlockStore } from '@reprise/blocks';
import { Bus } from '@reprise/bus';
import { addressed, SchedulerSubjects, type Imported } from '@reprise/contracts';
import { isRefusal, kindOf, type Container, type Executor } from '@reprise/domain';
import {
  ArchiveReader,
  Audit,
  badArchive,
  Journal,
  Staging,
  type Label,
  type Part,
} from '@reprise/event-log';
import { Settings } from '@reprise/platform';
import { Views } from '@reprise/read-models';
import { Connections } from '@reprise/service';

/** What is unavailable now is made up for later: leases run out, and the projector catches up. */
function unlessUnavailable(error: unknown): void {
  if (!isRefusal(error, 'unavailable')) throw error;
}

/** Gives an empty stack the history in an archive: all of it, once all of it has been checked, or none. */
@Injectable()
export class Importer {
  constructor(
    private readonly connections: Connections,
    private readonly journal: Journal,
    private readonly views: Views,
    private readonly blocks: BlockStore,
    private readonly bus: Bus,
    private readonly settings: Settings,
  ) {}

  async import(archive: AsyncIterable<Uint8Array>): Promise<Imported> {
    const staging = await Staging.open((await this.connections.storage()).db, this.journal);
    try {
      const { events, blocks } = await new ArchiveReader().read(archive, (part) => this.take(part, staging));
      const holders = await this.replay(staging);
      await staging.commit();
      // They work for the stack that is being left. What they had started must never start again here.
      for (const executor of holders)
        await this.bus
          .ask(addressed(SchedulerSubjects.leave, executor), { executor })
          .catch(unlessUnavailable);
      await this.views.at(staging.end).catch(unlessUnavailable);
      return { events, blocks, offset: staging.offset };
    } finally {
      await staging.discard();
    }
  }

  private async take(part: Part, staging: Staging): Promise<void> {
    if ('label' in part) this.checkCluster(part.label);
    else if ('events' in part) await staging.add(part.events);
    else await this.blocks.put(part.bytes);
  }

  private checkCluster({ cluster }: Label): void {
    if (cluster === this.settings.cluster) return;
    throw badArchive(
      `is of the cluster ${cluster}, and this stack is ${this.settings.cluster}: start it with REPRISE_CLUSTER_ID=${cluster}`,
    );
  }

  /** Refuses a history that does not replay. Gives the executors that it leaves at work. */
  private async replay({ store, end, offset }: Staging): Promise<Set<string>> {
    const holders = new Set<string>();
    for await (const { states, faults } of new Audit(store, end).stretches()) {
      if (faults[0]) throw badArchive(`does not replay: ${faults[0].about}: ${faults[0].what}`);
      for (const state of states.filter(({ modifiedPosition }) => modifiedPosition > offset)) {
        const kind = kindOf(state.uuid);
        const lock = kind === 'container' && (state as Container).lock;
        if (lock && kindOf(lock.holder) === 'executor') holders.add(lock.holder);
        if (kind === 'executor' && (state as Executor).present) holders.add(state.uuid);
      }
    }
    return holders;
  }
}

import { Injectable } from '@nestjs/common';
import type { Command } from '@reprise/contracts';
import { Decider, Lookups } from '@reprise/decisions';
import {
  EMPTY_HASH,
  isPastDeletion,
  isReclaimable,
  Keys,
  reclaimContainer,
  type ResultOrigin,
} from '@reprise/domain';

/** Records that a container's output and log are given up. Their blocks may go only after that. */
@Injectable()
export class Reclaimer {
  constructor(
    private readonly decider: Decider,
    private readonly lookups: Lookups,
  ) {}

  /**
   * Returns false if the container is claimed, or a request has a collection of one of the parts `keptBy`.
   * Reuse reads the container, and this transaction guards what reuse writes, so if both run at once, one of
   * them decides again.
   */
  async reclaim(command: Command, uuid: string, keptBy: ResultOrigin['part'][]): Promise<boolean> {
    let reclaimed = false;
    await this.decider.handle(command, async (transaction) => {
      const container = await transaction.load('container', uuid);
      reclaimed = false;
      if (!container || !isReclaimable(container)) return uuid;
      const kept = await this.lookups.any(transaction, {
        kind: 'collection',
        // Every request that ends with this container gets a collection of its log.
        key: Keys.content(container.log?.hash ?? EMPTY_HASH),
        find: (finder) => finder.recoverableResultsOf(uuid, keptBy, transaction.now),
        test: (found) =>
          found.origin?.container === uuid &&
          keptBy.includes(found.origin.part) &&
          !isPastDeletion(found, transaction.now),
      });
      reclaimed = transaction.record('container', uuid, reclaimContainer(container, kept)).reclaimed;
      return uuid;
    });
    return reclaimed;
  }
}

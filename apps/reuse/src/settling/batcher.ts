import { Injectable } from '@nestjs/common';
import { Decider } from '@reprise/decisions';
import { Journal, type Cause } from '@reprise/event-log';
import { Batcher } from '@reprise/platform';
import { isPermanent, SetAsideFactory, type SetAside } from '@reprise/set-aside';
import { RequestSettlement } from './request-settlement';

const MAX_REQUESTS = 64;
const MAX_BYTES = 2 ** 20;

export type Origin = Omit<Cause, 'actor'>;

type Unsettled = [request: string, origin: Origin];

/**
 * Settles the requests that have one fingerprint in one transaction. They all change the same container, so
 * in separate transactions each would make the others start over.
 */
@Injectable()
export class SettlementBatcher {
  readonly setAside: SetAside;
  private readonly batches = new Batcher<Unsettled>(async (batch) => {
    const origins = new Map(batch);
    await this.setAside.attemptAll([...origins.keys()], (uuids) => this.settleAll(uuids, origins));
  }, MAX_REQUESTS);

  constructor(
    private readonly journal: Journal,
    private readonly decider: Decider,
    private readonly settlement: RequestSettlement,
    setAsides: SetAsideFactory,
  ) {
    this.setAside = setAsides.of('reuse');
  }

  /** A request that cannot be settled is set aside. Only an outage makes this fail. */
  async settle(uuid: string, origin: Origin): Promise<void> {
    const key = await this.batchKeyOf(uuid).catch((error: unknown) => {
      if (!isPermanent(error)) throw error;
      // In a batch of its own the request meets the same failure, and is set aside for it.
      return uuid;
    });
    if (key === undefined) await this.setAside.remove(uuid);
    else await this.batches.add(key, [uuid, origin]);
  }

  /** Undefined if there is nothing left to do for the request. */
  private async batchKeyOf(uuid: string): Promise<string | undefined> {
    const request = await this.journal.load('request', uuid);
    if (!request || (request.status === 'Final' && !request.deleted)) return undefined;
    return request.plan?.fingerprints[0] ?? uuid;
  }

  private async settleAll(requests: string[], origins: Map<string, Origin>): Promise<void> {
    for (let rest = requests; rest.length > 0;) {
      const done = await this.decider.act(async (transaction) => {
        let count = 0;
        for (const request of rest) {
          transaction.cause = this.decider.because(origins.get(request) as Origin);
          await this.settlement.settle(transaction, request);
          count++;
          if (transaction.drafts.reduce((sum, { data }) => sum + data.length, 0) > MAX_BYTES) break;
        }
        return count;
      });
      rest = rest.slice(done);
    }
  }
}

import { Injectable } from '@nestjs/common';
import { Journal, type Cause } from '@reprise/event-log';
import { Batcher } from '@reprise/platform';
import { Decider } from '@reprise/runtime';
import { Steps } from './steps';

const MAX_REQUESTS = 64;
const MAX_BYTES = 2 ** 20;

export type Origin = Omit<Cause, 'actor'>;

interface Unsettled {
  request: string;
  origin: Origin;
}

/**
 * Settles requests, those of one fingerprint together. They all change the same container, so in
 * separate transactions each would make the others start over.
 */
@Injectable()
export class Settler {
  private readonly batches = new Batcher<Unsettled>((batch) => this.settleAll(batch), MAX_REQUESTS);

  constructor(
    private readonly journal: Journal,
    private readonly decider: Decider,
    private readonly steps: Steps,
  ) {}

  async settle(uuid: string, origin: Origin): Promise<void> {
    const request = await this.journal.load('request', uuid);
    if (!request || (request.status === 'Final' && !request.deleted)) return;
    await this.batches.add(request.plan?.fingerprints[0] ?? uuid, { request: uuid, origin });
  }

  private async settleAll(batch: Unsettled[]): Promise<void> {
    for (let rest = batch; rest.length > 0;) {
      const done = await this.decider.act(async (transaction) => {
        let count = 0;
        for (const { request, origin } of rest) {
          transaction.cause = this.decider.because(origin);
          await this.steps.settle(transaction, request);
          count++;
          if (transaction.drafts.reduce((sum, { data }) => sum + data.length, 0) > MAX_BYTES) break;
        }
        return count;
      });
      rest = rest.slice(done);
    }
  }
}

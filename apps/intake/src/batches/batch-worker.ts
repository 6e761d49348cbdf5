import { Injectable } from '@nestjs/common';
import { readEntries } from '@reprise/access';
import { BlockStore } from '@reprise/blocks';
import { Bus } from '@reprise/bus';
import { Decider } from '@reprise/decisions';
import {
  cancelBatch,
  cancelRequest,
  createPart,
  finishCancelling,
  hasPendingWork,
  pendingParts,
  unavailable,
  type Batch,
} from '@reprise/domain';
import { Journal, type Transaction } from '@reprise/event-log';
import { Background, Batcher } from '@reprise/platform';
import { chunksOf } from '@reprise/read-models';
import { paced } from './pacing';
import { readPart, recordRequest } from './parts';
import { ReusePace } from './reuse-pace';

/** A cancellation costs reuse and the scheduler several events, for which the requests of other users wait. */
const CANCELLATIONS_AT_ONCE = 25;

/**
 * Creates the requests of an accepted batch, and cancels those of a cancelled one. It works from the batch's state,
 * so it can stop anywhere, and any number of copies of intake can work on one batch.
 */
@Injectable()
export class BatchWorker {
  private readonly runs = new Batcher<null>((_, uuid) => this.run(uuid));

  constructor(
    private readonly journal: Journal,
    private readonly decider: Decider,
    private readonly blocks: BlockStore,
    private readonly bus: Bus,
    private readonly background: Background,
  ) {}

  /** Resolves when the batch has no pending work. */
  finish(uuid: string): Promise<void> {
    return this.runs.add(uuid, null);
  }

  private async run(uuid: string): Promise<void> {
    for (let pace: ReusePace | undefined; ;) {
      const batch = await this.journal.load('batch', uuid);
      if (!batch || !hasPendingWork(batch)) return;
      pace ??= new ReusePace(this.bus, batch);
      const [address] = pendingParts(batch);
      await (address ? this.createNextPart(batch, address, pace) : this.cancelRequests(batch, pace));
    }
  }

  private async createNextPart(
    { uuid, createdParts: part }: Batch,
    address: string,
    pace: ReusePace,
  ): Promise<void> {
    const requests = await readPart(this.blocks, address);
    await this.decide(uuid, async (transaction, batch) => {
      const created = createPart(batch, part);
      if (created.length === 0) return;
      for await (const checked of paced(requests)) recordRequest(transaction, batch, checked);
      transaction.record('batch', uuid, created);
    });
    await pace.committed(requests, this.journal.position);
  }

  /**
   * Goes from the last request to the first, and then on to the batch before this one. In the other order, a request
   * would be blocked by one that it waits for before it was cancelled itself.
   */
  private async cancelRequests(cancelled: Batch, pace: ReusePace): Promise<void> {
    const entries = (await readEntries(this.blocks, cancelled)).reverse();
    for await (const some of chunksOf(paced(entries), CANCELLATIONS_AT_ONCE)) {
      await this.decide(cancelled.uuid, async (transaction) => {
        for (const request of await Promise.all(some.map(({ uuid }) => transaction.load('request', uuid))))
          if (request) transaction.record('request', request.uuid, cancelRequest(request));
      });
      await pace.committed(some, this.journal.position);
    }
    await this.decide(cancelled.uuid, async (transaction, batch) => {
      transaction.record('batch', batch.uuid, finishCancelling(batch));
      const earlier = await transaction.load('batch', batch.continues);
      if (earlier) transaction.record('batch', earlier.uuid, cancelBatch(earlier));
    });
  }

  /** Its events are attributed to the call that accepted or cancelled the batch. */
  private decide(
    uuid: string,
    decide: (transaction: Transaction, batch: Batch) => Promise<void>,
  ): Promise<void> {
    if (this.background.signal.aborted) throw unavailable('intake is stopping');
    return this.decider.act(async (transaction) => {
      const batch = (await transaction.load('batch', uuid)) as Batch;
      transaction.cause = batch.cause;
      await decide(transaction, batch);
    });
  }
}

import { batchInput, readBatchBody } from '@reprise/arvados';
import { BlockStore } from '@reprise/blocks';
import { Bus } from '@reprise/bus';
import { BatchSubjects, type Written } from '@reprise/contracts';
import type { Batch } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { batchStatus, type BatchStatus } from '@reprise/replies';
import { Route, Routes, unchecked, type Call, type Path } from '../http/route';
import { BATCH_TIMEOUT_MS, fitInMessage } from './batch-message';
import { BatchPresenter } from './progress/batch-presenter';

@Routes('v1/batches', { section: 'Requests' })
export class BatchesController {
  constructor(
    private readonly journal: Journal,
    private readonly blocks: BlockStore,
    private readonly bus: Bus,
    private readonly presenter: BatchPresenter,
  ) {}

  @Route('POST', '', {
    summary: 'Create many requests, all or none. They may wait for each other by local names.',
    idempotent: true,
    body: unchecked(batchInput),
    reply: batchStatus,
  })
  async submit(call: Call): Promise<BatchStatus> {
    const message = {
      ...call.command,
      ...(await fitInMessage(readBatchBody(call.body), this.blocks)),
      idempotencyKey: call.request.headers['idempotency-key']?.toString(),
    };
    return this.present(await this.bus.ask(BatchSubjects.submit, message, BATCH_TIMEOUT_MS));
  }

  @Route('POST', ':uuid/cancel', {
    summary: 'Cancel the requests of a batch, and of the batches that it continues.',
    reply: batchStatus,
  })
  async cancel(call: Call, { uuid }: Path<'uuid'>): Promise<BatchStatus> {
    return this.present(
      await this.bus.ask(BatchSubjects.cancel, { ...call.command, uuid }, BATCH_TIMEOUT_MS),
    );
  }

  private async present({ uuid, position }: Written): Promise<BatchStatus> {
    await this.journal.reach(position);
    return this.presenter.present((await this.journal.load('batch', uuid)) as Batch);
  }
}

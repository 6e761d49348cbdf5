import { batchPreviewInput, readBatchPreviewBody } from '@reprise/arvados';
import { BlockStore } from '@reprise/blocks';
import { Bus } from '@reprise/bus';
import { BatchSubjects } from '@reprise/contracts';
import { batchPreview, type BatchPreview } from '@reprise/replies';
import { Route, Routes, unchecked, type Call } from '../../http/route';
import { BATCH_TIMEOUT_MS, fitInMessage } from '../batch-message';

@Routes('v1/batches', { section: 'Requests' })
export class BatchPreviewController {
  constructor(
    private readonly blocks: BlockStore,
    private readonly bus: Bus,
  ) {}

  @Route('POST', 'preview', {
    summary: 'Say what a batch would reuse, and what it would run and why. It records and starts nothing.',
    body: unchecked(batchPreviewInput),
    reply: batchPreview,
  })
  async preview(call: Call): Promise<BatchPreview> {
    const message = {
      ...call.command,
      ...(await fitInMessage(readBatchPreviewBody(call.body), this.blocks)),
    };
    const reply = await this.bus.ask(BatchSubjects.preview, message, BATCH_TIMEOUT_MS);
    return JSON.parse(
      'json' in reply ? reply.json : await this.blocks.readText(reply.parked),
    ) as BatchPreview;
  }
}

import { Injectable } from '@nestjs/common';
import { BlockStore } from '@reprise/blocks';
import { isRefusal, timestampOf } from '@reprise/domain';
import { ARCHIVE_FORMAT, Audit, decode, Journal, writeArchive, type Part } from '@reprise/event-log';
import { Logger, Settings } from '@reprise/platform';
import { NamedBlocks } from './named-blocks';

/** Streams the log up to one position, and the blocks that its objects keep. Traffic can go on. */
@Injectable()
export class Exporter {
  constructor(
    private readonly journal: Journal,
    private readonly blocks: BlockStore,
    private readonly settings: Settings,
    private readonly log: Logger,
  ) {}

  async *archive(end: number): AsyncGenerator<Buffer> {
    const missing: string[] = [];
    try {
      yield* writeArchive(this.parts(end, missing), missing);
    } catch (error) {
      // The client has had its status, and learns only that the stream broke.
      this.log.error('An export failed', error);
      throw error;
    }
  }

  private async *parts(end: number, missing: string[]): AsyncGenerator<Part> {
    const { cluster } = this.settings;
    yield { label: { format: ARCHIVE_FORMAT, cluster, events: end, exported_at: timestampOf(Date.now()) } };

    const named = new NamedBlocks(this.blocks, this.journal);
    for await (const { events, states, faults } of new Audit(this.journal.store, end).stretches()) {
      if (faults[0]) throw new Error(`The log is damaged at ${faults[0].about}: ${faults[0].what}`);
      yield { events: events.map(decode) };
      for (const state of states) await named.add(state);
    }

    for (const block of new Set([...named.required.keys(), ...named.mentioned])) {
      const bytes = await this.blocks.open(block).catch((error: unknown) => {
        if (!isRefusal(error, 'not-found')) throw error;
      });
      try {
        if (bytes) yield { block, bytes };
        else if (await named.isLost(block)) missing.push(block);
      } finally {
        bytes?.destroy();
      }
    }
  }
}

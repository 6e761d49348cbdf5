import { Controller } from '@nestjs/common';
import { MessagePattern, Payload } from '@nestjs/microservices';
import { chainOf, readEntries, SecretStore } from '@reprise/access';
import { readBatchBody, type BatchBody } from '@reprise/arvados';
import { BlockStore } from '@reprise/blocks';
import { BatchSubjects, ObjectCommand, SubmitBatch, type Written } from '@reprise/contracts';
import { Decider, type Source } from '@reprise/decisions';
import {
  acceptBatch,
  cancelBatch,
  checkContinuation,
  isRefusal,
  isTemporary,
  orThrow,
  repeatBatch,
  type Batch,
  type BatchContents,
} from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { Logger, messageOf } from '@reprise/platform';
import { QueueLimit } from '../requests/queue-limit';
import { BatchPlanner } from './batch-planner';
import { BatchReader, type ReadEntry } from './batch-reader';
import { BatchSecrets } from './batch-secrets';
import { BatchTurns } from './batch-turns';
import { BatchWorker } from './batch-worker';
import { digestOfBatch } from './digest';
import type { Naming } from './local-names';
import { sentBody } from './sent-body';

/**
 * Accepts and cancels batches. A batch's requests do not fit in one commit, so all of them are checked and stored
 * first, one event accepts the batch, and the requests are then created from what was stored.
 */
@Controller()
export class BatchService {
  constructor(
    private readonly journal: Journal,
    private readonly decider: Decider,
    private readonly blocks: BlockStore,
    private readonly secretStore: SecretStore,
    private readonly turns: BatchTurns,
    private readonly reader: BatchReader,
    private readonly planner: BatchPlanner,
    private readonly secrets: BatchSecrets,
    private readonly worker: BatchWorker,
    private readonly queueLimit: QueueLimit,
    private readonly log: Logger,
  ) {}

  @MessagePattern(BatchSubjects.submit)
  submit(@Payload() command: SubmitBatch): Promise<Written> {
    const { id, caller, idempotencyKey: key } = command;
    const uuid = this.decider.uuidFrom('batch', key === undefined ? id : `${caller.user}/${key}`);
    return this.turns.run(command, async () => {
      await this.journal.reach(command.position);
      const body = await sentBody(command, this.blocks, readBatchBody);
      const submission = key === undefined ? null : await digestOfBatch(body, this.secretStore);
      const earlier = await this.journal.load('batch', uuid);
      if (earlier) orThrow(repeatBatch(earlier, submission));
      else await this.checkAndAccept(command, uuid, body, submission);
      return this.awaitWork(uuid, [uuid]);
    });
  }

  @MessagePattern(BatchSubjects.cancel)
  async cancel(@Payload() command: ObjectCommand): Promise<Written> {
    const { uuid } = await this.decider.change(command, 'batch', cancelBatch);
    const chain = await chainEndingWith(this.journal, uuid);
    return this.awaitWork(uuid, chain.map((batch) => batch.uuid).reverse());
  }

  private async checkAndAccept(
    command: SubmitBatch,
    uuid: string,
    body: BatchBody,
    submission: string | null,
  ): Promise<void> {
    const { caller } = command;
    const { name = null, continues = null } = body;
    const chain = await chainEndingWith(this.journal, continues);
    if (continues !== null) {
      orThrow(checkContinuation(caller, continues, chain));
      await this.worker.finish(continues);
    }
    const entries = await this.reader.read(caller, body, this.namingOf(uuid, chain));
    await this.queueLimit.checkRoom(caller.user, entries.length);
    const stored = await this.planner.plan(caller, uuid, entries);
    await this.accept(command, uuid, { name, continues, submission, ...stored }, entries);
  }

  private async accept(
    command: SubmitBatch,
    uuid: string,
    contents: BatchContents,
    entries: ReadEntry[],
  ): Promise<void> {
    await this.secrets.keep(entries);
    let repeated = false;
    try {
      await this.decider.handle(command, async (transaction) => {
        const earlier = await transaction.load('batch', uuid);
        repeated = earlier !== undefined;
        const decision = earlier
          ? repeatBatch(earlier, contents.submission)
          : acceptBatch(command.caller, contents, await chainEndingWith(transaction, contents.continues));
        return transaction.record('batch', uuid, decision).uuid;
      });
    } catch (error) {
      // After any other failure, the batch may be in the log all the same.
      if (isRefusal(error) && !isTemporary(error)) await this.secrets.eraseUnused(uuid, entries);
      throw error;
    }
    if (repeated) await this.secrets.eraseUnused(uuid, entries);
  }

  private namingOf(batch: string, chain: Batch[]): Naming {
    return {
      uuidOf: (localName) => this.decider.uuidFrom('request', `${batch}/${localName}`),
      earlier: async (names) => {
        const uuids = new Map<string, string>();
        for (const earlier of chain)
          for (const { localName, uuid } of await readEntries(this.blocks, earlier))
            if (names.has(localName)) uuids.set(localName, uuid);
        return uuids;
      },
    };
  }

  /** The command has been recorded and will take effect, so a failure here must not be reported as a refusal. */
  private async awaitWork(uuid: string, batches: string[]): Promise<Written> {
    try {
      for (const batch of batches) await this.worker.finish(batch);
    } catch (error) {
      this.log.warn("Replying before a batch's requests have all been written", {
        batch: uuid,
        cause: messageOf(error),
      });
    }
    return { uuid, position: this.journal.position };
  }
}

/** Empty if there is no such batch. */
async function chainEndingWith(source: Source, uuid: string | null): Promise<Batch[]> {
  const last = uuid === null ? undefined : await source.load('batch', uuid);
  return last ? chainOf(source, last) : [];
}

import { randomUUID } from 'node:crypto';
import { isTransient, type BatchEntryInput, type BatchStatus } from '@reprise/client';
import { messageOf, within } from '@reprise/platform';
import { cancelBatch, retrying } from '../batches/calls';
import type { Connection } from '../connection/connection';
import { withPullProgress } from '../registries/pull-progress';
import { say } from '../terminal/output';
import { sendInParts, type Entries, type Part } from './parts';

const CANCEL_TIMEOUT_MS = 20_000;

/** A pipeline's batches, each of which continues the one before. The last stands for all of them. */
export class Chain {
  private last: BatchStatus | undefined;
  private sending: Promise<unknown> | undefined;
  private readonly cancelled = new AbortController();

  constructor(
    private readonly connection: Connection,
    private readonly name: string,
  ) {}

  /** Submits all of the entries. If a part is refused, the parts before it are cancelled. */
  async submit(entries: Entries<BatchEntryInput>): Promise<BatchStatus> {
    try {
      await sendInParts(entries, (part) => (this.sending = this.send(part)));
      return this.last as BatchStatus;
    } catch (error) {
      if (!this.cancelled.signal.aborted) await this.cancel();
      if (!isTransient(error)) throw error;
      throw new Error(
        `${messageOf(error)}\nThe stack may have accepted it: "reprise batch ls" would list it.`,
      );
    }
  }

  /** Cancels what has been accepted, also a part that is on its way. It says what it does, and does not throw. */
  async cancel(): Promise<void> {
    this.cancelled.abort();
    await this.sending?.catch(() => undefined);
    if (!this.last) return;
    const { uuid } = this.last;
    say(`cancelling ${uuid}`);
    const cancelling = cancelBatch(this.connection.api, uuid).then(() => null, messageOf);
    const failure = await within(CANCEL_TIMEOUT_MS, cancelling);
    if (failure === null) return;
    say(`${uuid} could not be cancelled, and may run on: ${failure ?? 'Reprise did not answer'}`);
    say(`"reprise batch cancel ${uuid}" tries again`);
  }

  private async send({ entries }: Part<BatchEntryInput>): Promise<void> {
    const { signal } = this.cancelled;
    signal.throwIfAborted();
    const call = {
      json: { name: this.name, continues: this.last?.uuid, requests: entries },
      headers: { 'idempotency-key': randomUUID() },
    };
    const images = new Set(entries.map(({ container_image }) => container_image));
    this.last = await withPullProgress(this.connection.api, images, () =>
      retrying(() => this.connection.api.http.json<BatchStatus>('POST', '/v1/batches', call), signal),
    );
  }
}

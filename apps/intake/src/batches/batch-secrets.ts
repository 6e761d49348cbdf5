import { Injectable } from '@nestjs/common';
import { readEntries, SecretStore } from '@reprise/access';
import { BlockStore } from '@reprise/blocks';
import { Journal } from '@reprise/event-log';
import { chunksOf } from '@reprise/read-models';
import type { ReadEntry } from './batch-reader';
import { paced } from './pacing';

const WRITES_AT_ONCE = 100;

/** Keeps the secrets of a batch's requests from before the batch is accepted, because its parts cannot hold them. */
@Injectable()
export class BatchSecrets {
  constructor(
    private readonly journal: Journal,
    private readonly blocks: BlockStore,
    private readonly secrets: SecretStore,
  ) {}

  async keep(entries: ReadEntry[]): Promise<void> {
    const held = entries.flatMap(({ uuid, secrets }) => (secrets ? { holder: uuid, secrets } : []));
    for await (const some of chunksOf(paced(held), WRITES_AT_ONCE)) await this.secrets.keepAll(some);
  }

  /**
   * For a call that kept secrets, and then was refused or lost a race for its idempotency key. Erases those that no
   * request's end will erase: of requests that will never exist, or that are Final already.
   */
  async eraseUnused(batchUuid: string, entries: ReadEntry[]): Promise<void> {
    const holders = entries.flatMap(({ uuid, secrets }) => (secrets ? uuid : []));
    if (holders.length === 0) return;
    const batch = await this.journal.load('batch', batchUuid);
    const accepted = new Set(batch && (await readEntries(this.blocks, batch)).map(({ uuid }) => uuid));
    const unused: string[] = [];
    for await (const uuid of paced(holders))
      if (!accepted.has(uuid) || (await this.journal.load('request', uuid))?.status === 'Final')
        unused.push(uuid);
    await this.secrets.erase(unused);
  }
}

import type { BlockStore } from '@reprise/blocks';
import {
  commitInBatch,
  createInBatch,
  unavailable,
  type Batch,
  type CheckedRequest,
  type Request,
} from '@reprise/domain';
import type { Transaction } from '@reprise/event-log';

/** A part is created in one commit, for which the commits of other users wait. */
const PART_REQUESTS = 100;
const PART_CHARACTERS = 2 ** 19;

/** Stores checked requests in parts, as they come. */
export class PartWriter {
  private readonly addresses: string[] = [];
  private texts: string[] = [];
  private characters = 0;

  constructor(private readonly blocks: BlockStore) {}

  async add(request: CheckedRequest): Promise<void> {
    const text = JSON.stringify(request);
    this.texts.push(text);
    this.characters += text.length;
    if (this.texts.length === PART_REQUESTS || this.characters >= PART_CHARACTERS) await this.flush();
  }

  /** Gives the parts' addresses. They are renewed, so that they are still there when an event comes to name them. */
  async finish(): Promise<string[]> {
    for (const address of this.addresses) {
      if (!(await this.blocks.renew(address)))
        throw unavailable('garbage collection removed a part of the batch while the rest was being checked');
    }
    if (this.texts.length > 0) await this.flush();
    return this.addresses;
  }

  private async flush(): Promise<void> {
    this.addresses.push(await this.blocks.putText(`[${this.texts.join(',')}]`));
    [this.texts, this.characters] = [[], 0];
  }
}

export async function readPart(blocks: BlockStore, address: string): Promise<CheckedRequest[]> {
  return JSON.parse(await blocks.readText(address)) as CheckedRequest[];
}

/** The request's stream is not read: only its part can create it, and the batch's own stream guards that. */
export function recordRequest(
  transaction: Transaction,
  batch: Pick<Batch, 'uuid' | 'user' | 'cancellation'>,
  checked: CheckedRequest,
): Request {
  const request = transaction.record('request', checked.uuid, createInBatch(batch, checked));
  return transaction.record('request', checked.uuid, commitInBatch(batch, request, checked));
}

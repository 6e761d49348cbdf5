import { createHash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { RequestStream } from '@reprise/bus';
import { Notifier } from '@reprise/platform';
import { orderingKeyOf, parseMessage } from './message';

/** How often to poll, in case a notification is lost. */
const RECHECK_MS = 1000;

/** An ordering key can contain a token, which must not stay in memory. */
const digestOf = (key: string): string => createHash('sha256').update(key).digest('base64');

/**
 * Handles messages with the same ordering key in order, across redeliveries and copies of intake. A message
 * stays in the inbox until it has been handled, so a later message only has to wait until the earlier ones
 * with its key have left.
 */
export class MessageOrder {
  private readonly waiting = new LRUCache<number, { key: string; left: Notifier }>({ max: 4096 });
  private scannedTo = 0;
  private scan: Promise<void> = Promise.resolve();

  constructor(private readonly inbox: RequestStream) {}

  async wait(sequence: number, key: string, signal: AbortSignal): Promise<void> {
    const scan = this.scan.then(() => this.scanUpTo(sequence, key));
    this.scan = scan.catch(() => undefined);
    await scan;

    const digest = digestOf(key);
    for (const [earlier, entry] of [...this.waiting]) {
      if (earlier >= sequence || entry.key !== digest) continue;
      while (this.waiting.has(earlier)) {
        await entry.left.wait(RECHECK_MS, signal);
        signal.throwIfAborted();
        if (this.waiting.has(earlier) && !(await this.inbox.holds(earlier))) this.left(earlier);
      }
    }
  }

  left(sequence: number): void {
    const entry = this.waiting.get(sequence);
    this.waiting.delete(sequence);
    entry?.left.notify();
  }

  /**
   * Reads the earlier messages that this process has not seen. With one copy and no restart there are none.
   */
  private async scanUpTo(sequence: number, key: string): Promise<void> {
    while (this.scannedTo + 1 < sequence) {
      const letter = await this.inbox.from(this.scannedTo + 1);
      if (!letter || letter.sequence >= sequence) break;
      this.note(letter.sequence, orderingKeyOf(await parseMessage(letter)));
    }
    this.note(sequence, key);
  }

  private note(sequence: number, key: string | undefined): void {
    this.scannedTo = Math.max(this.scannedTo, sequence);
    if (key !== undefined && !this.waiting.has(sequence))
      this.waiting.set(sequence, { key: digestOf(key), left: new Notifier() });
  }
}

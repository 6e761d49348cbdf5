import { createHash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import type { RequestStream } from '@reprise/bus';
import { Notifier } from '@reprise/platform';
import { laneOf, openLetter } from './message';

/** Makes up for a lost doorbell ring. */
const RECHECK_MS = 1000;

/** A lane can hold a token, which is not to stay in memory either. */
const digestOf = (lane: string): string => createHash('sha256').update(lane).digest('base64');

/**
 * Keeps each lane in order, across redeliveries and copies of intake. A message stays in the inbox until
 * it has been handled, so a later one has only to wait until the earlier ones of its lane have left.
 */
export class Turns {
  private readonly waiting = new LRUCache<number, { lane: string; left: Notifier }>({ max: 4096 });
  private surveyed = 0;
  private survey: Promise<void> = Promise.resolve();

  constructor(private readonly inbox: RequestStream) {}

  async wait(sequence: number, lane: string, signal: AbortSignal): Promise<void> {
    const survey = this.survey.then(() => this.surveyUpTo(sequence, lane));
    this.survey = survey.catch(() => undefined);
    await survey;

    const digest = digestOf(lane);
    for (const [earlier, entry] of [...this.waiting]) {
      if (earlier >= sequence || entry.lane !== digest) continue;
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

  /** Reads the earlier messages that this copy has not met. With one copy and no restart there are none. */
  private async surveyUpTo(sequence: number, lane: string): Promise<void> {
    while (this.surveyed + 1 < sequence) {
      const letter = await this.inbox.from(this.surveyed + 1);
      if (!letter || letter.sequence >= sequence) break;
      this.note(letter.sequence, laneOf(await openLetter(letter)));
    }
    this.note(sequence, lane);
  }

  private note(sequence: number, lane: string | undefined): void {
    this.surveyed = Math.max(this.surveyed, sequence);
    if (lane !== undefined && !this.waiting.has(sequence))
      this.waiting.set(sequence, { lane: digestOf(lane), left: new Notifier() });
  }
}

import { setImmediate } from 'node:timers/promises';
import { pastLimit, unavailable, type Limit } from '@reprise/domain';
import { backoff, messageOf, sleep } from '@reprise/platform';
import { decode, type StoredEvent } from '../commits/codec';
import type { Journal } from '../journal/journal';
import { timeAfter } from './clock';
import { bytesOf, rejectsDocument, UnstorableCommit } from './unstorable';

/** Proposals share a commit up to this size. At three bytes a character it is still within MongoDB's 16 MiB. */
export const MAX_COMMIT_SIZE = 4 * 2 ** 20;
export const MAX_COMMIT_EVENTS = 1000;
/** A proposal is never split, so it has to fit in one of MongoDB's documents. */
const MAX_PROPOSAL: Limit = { most: 15 * 2 ** 20, unit: 'bytes' };
const RETRY_FOR_MS = 10_000;
/** After this many attempts, a version clash cannot come from another writer's commit that the journal has yet to read. */
const MAX_VERSION_CLASHES = 5;

export type Draft = Omit<StoredEvent, 'position' | 'time'>;

/** Events to append together, provided that nothing they were decided on has changed. */
export interface Proposal {
  drafts: Draft[];
  /** Streams and keys, each with the position at which it was read. */
  reads: Map<string, number>;
  /** Streams and keys that the drafts change. */
  writes: Set<string>;
}

interface Pending extends Proposal {
  bytes: number;
  /** The proposal was in a commit that MongoDB rejected. A commit of its own shows whether it was the cause. */
  alone?: boolean;
  resolve(written: boolean): void;
  reject(error: unknown): void;
}

/**
 * Appends proposals, as many as are waiting in each commit. A commit takes the position after the
 * journal's, so it succeeds only if the journal had seen the whole log when it checked their reads.
 */
export class Writer {
  private queue: Pending[] = [];
  private draining = false;

  /** @param retryForMs How long a commit that MongoDB has not confirmed is sent again. */
  constructor(
    readonly journal: Journal,
    private readonly retryForMs = RETRY_FOR_MS,
  ) {}

  isCurrent({ reads }: Pick<Proposal, 'reads'>): boolean {
    for (const [key, position] of reads) if (this.journal.lastChange(key) > position) return false;
    return true;
  }

  /** True once the events are durable. False if the decision has to be made again. */
  append(proposal: Proposal): Promise<boolean> {
    return new Promise((resolve, reject) => {
      const bytes = proposal.drafts.reduce((sum, draft) => sum + bytesOf(draft), 0);
      if (bytes > MAX_PROPOSAL.most) return reject(pastLimit('the change to record', MAX_PROPOSAL));
      this.queue.push({ ...proposal, bytes, resolve, reject });
      if (!this.draining) void this.drain();
    });
  }

  private async drain(): Promise<void> {
    this.draining = true;
    for (let collisions = 0; this.queue.length > 0;) {
      // Lets the commands of one turn of the event loop share a commit.
      await setImmediate();
      const batch = this.takeBatch();
      if (batch.length === 0) continue;
      try {
        if (await this.commit(batch.flatMap((pending) => pending.drafts))) {
          for (const pending of batch) pending.resolve(true);
          // Other writers are competing, so pause to let them append before this writer's next commit.
          if (collisions > 0) await sleep(backoff(0, 2));
          collisions = 0;
        } else {
          this.queue.unshift(...batch);
          collisions++;
        }
      } catch (error) {
        if (!(error instanceof UnstorableCommit))
          for (const pending of [...batch, ...this.queue.splice(0)]) pending.reject(error);
        else if (batch.length === 1) batch[0]?.reject(error);
        else this.queue = [...batch.map((pending) => ({ ...pending, alone: true })), ...this.queue];
      }
    }
    this.draining = false;
  }

  /** A proposal that read what an earlier proposal of the batch writes stays queued, and fails its next check. */
  private takeBatch(): Pending[] {
    const batch: Pending[] = [];
    const written = new Set<string>();
    let [size, count] = [0, 0];
    this.queue = this.queue.filter((pending) => {
      if (!this.isCurrent(pending)) {
        pending.resolve(false);
        return false;
      }
      const full = size + pending.bytes > MAX_COMMIT_SIZE || count >= MAX_COMMIT_EVENTS;
      if (batch[0] && (full || batch[0].alone || pending.alone)) return true;
      for (const key of pending.reads.keys()) if (written.has(key)) return true;
      for (const key of pending.writes) written.add(key);
      [size, count] = [size + pending.bytes, count + pending.drafts.length];
      batch.push(pending);
      return false;
    });
    return batch;
  }

  /** False if another writer took the position. After an unclear failure, it reads the log to find out. */
  private async commit(drafts: Draft[]): Promise<boolean> {
    const { journal } = this;
    // An append to a log that has been restored under this process would leave a gap in it.
    journal.check();
    const previous = journal.position;
    const now = Date.now();
    const events = drafts.map((draft, index) => ({
      ...draft,
      position: previous + 1 + index,
      time: timeAfter(journal.time, 1 + index, now),
    }));
    const deadline = Date.now() + this.retryForMs;

    for (let attempt = 0, clashes = 0; ; attempt++) {
      const outcome = await journal.store.insert(events).catch((error: unknown) => ({ error }));
      if (outcome === 'written') {
        journal.acceptOwn(events.map(decode));
        return true;
      }
      if (typeof outcome === 'object' && rejectsDocument(outcome.error))
        throw new UnstorableCommit(messageOf(outcome.error));
      const synced = await journal.sync().then(
        () => true,
        () => false,
      );
      if (journal.position > previous) {
        const [winner] = await journal.read(previous, 1);
        return winner?.id === events[0]?.id;
      }
      if (synced && outcome === 'version-taken' && ++clashes === MAX_VERSION_CLASHES)
        throw new UnstorableCommit('a stream already has an event with that version');
      if (Date.now() > deadline) {
        throw unavailable(
          `the event log did not confirm a write: ${typeof outcome === 'string' ? outcome : messageOf(outcome.error)}`,
        );
      }
      await sleep(backoff(attempt, 2, 500));
    }
  }
}

import { setMaxListeners } from 'node:events';
import { setImmediate } from 'node:timers/promises';
import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { readEntries } from '@reprise/access';
import { BlockStore } from '@reprise/blocks';
import type { Batch, BatchEntry } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { Batcher, sleep, within } from '@reprise/platform';
import { LIST_OPTIONS, ListRows } from '@reprise/read-models';
import { KeyedLimiter } from '../../limits/keyed-limiter';
import { BatchTracker } from './batch-tracker';
import { Tally } from './tally';

const CACHE_BYTES = 256 * 2 ** 20;
/** Estimates, by which the cache is kept within its size. */
const BYTES = { tracker: 2000, entry: 3, unfinished: 400, group: 400 };
/** A batch that nobody has read for this long is no longer followed. */
const IDLE_MS = 2 * 60_000;
const LISTS_WAIT_MS = 1000;

const sizeOf = ({ tally, unfinishedCount }: BatchTracker): number =>
  BYTES.tracker +
  tally.size * BYTES.entry +
  unfinishedCount * BYTES.unfinished +
  tally.groups.length * BYTES.group;

/** Has one tracker for each batch that is being read, which all of its readers share. */
@Injectable()
export class BatchTrackers {
  /** Each tracker is in a new object whenever it is stored, or the cache would not take its new size. */
  private readonly cache = new LRUCache<string, { tracker: BatchTracker }>({
    maxSize: CACHE_BYTES,
    sizeCalculation: ({ tracker }) => sizeOf(tracker),
    ttl: IDLE_MS,
    ttlAutopurge: true,
    noDisposeOnSet: true,
    dispose: ({ tracker }) => tracker.close(),
  });
  private readonly openings = new Batcher<Batch, BatchTracker>(
    async ([batch], uuid) =>
      this.cache.get(uuid)?.tracker ?? this.keep(uuid, await this.open(batch as Batch)),
  );
  /** One user's batches take turns, so that they delay another user's reads by one piece of work at most. */
  private readonly turns = new KeyedLimiter(1);

  constructor(
    private readonly journal: Journal,
    private readonly blocks: BlockStore,
    private readonly listRows: ListRows,
  ) {}

  /** Has all that the journal had read before this call. */
  async tallyOf(batch: Batch): Promise<Tally> {
    const { uuid } = batch;
    const tracker = this.cache.get(uuid)?.tracker ?? (await this.openings.add(uuid, batch));
    await tracker.refresh();
    if (this.cache.peek(uuid)?.tracker === tracker) this.keep(uuid, tracker);
    return tracker.tally;
  }

  /** Resolves once any of the batches' tallies may have changed after `position`, or on time-out or abort. */
  async changed(uuids: string[], position: number, timeoutMs: number, signal: AbortSignal): Promise<void> {
    const over = new AbortController();
    const end = (): void => over.abort();
    setMaxListeners(0, over.signal);
    signal.addEventListener('abort', end);
    if (signal.aborted) end();
    const changes = uuids.map(async (uuid) => this.cache.peek(uuid)?.tracker.changed(position, over.signal));
    await Promise.race([sleep(timeoutMs, over.signal), ...changes]);
    signal.removeEventListener('abort', end);
    end();
  }

  /** A finished batch's tally is small and never changes, so it stays until its room is needed. */
  private keep(uuid: string, tracker: BatchTracker): BatchTracker {
    this.cache.set(uuid, { tracker }, { ttl: tracker.unfinishedCount > 0 ? IDLE_MS : 0 });
    return tracker;
  }

  private open(batch: Batch): Promise<BatchTracker> {
    return this.inTurn(batch, async () => {
      const entries = await readEntries(this.blocks, batch);
      const tally = new Tally(entries);
      const successes = await this.listedSuccesses(entries);
      for (const [index, { uuid }] of entries.entries()) {
        if (successes.has(uuid)) tally.set(index, successes.get(uuid) ? 'reused' : 'ran');
      }
      return new BatchTracker(this.journal, (work) => this.inTurn(batch, work), tally, entries);
    });
  }

  /**
   * Whether each request that the lists show as a success was reused. A success never changes, so rows that lag
   * will do, and they are far quicker to read than streams. The log has whatever is missing here.
   */
  private async listedSuccesses(entries: BatchEntry[]): Promise<Map<string, boolean>> {
    const lists = await within(
      LISTS_WAIT_MS,
      this.listRows.at(0).catch(() => undefined),
    );
    const condition = {
      _id: { $in: entries.map(({ uuid }) => uuid) },
      outcome: 'succeeded',
      changed: { $lte: this.journal.position },
    };
    const options = { ...LIST_OPTIONS, projection: { reused: 1 }, hint: '_id_' };
    const rows = (await lists?.rows('request').find(condition, options).toArray()) ?? [];
    return new Map(rows.map(({ _id, reused }) => [_id, reused === true]));
  }

  private async inTurn<T>({ user }: Batch, work: () => Promise<T>): Promise<T> {
    const end = await this.turns.take(user);
    try {
      // Work that finds all that it needs in memory would otherwise never let other calls in.
      await setImmediate();
      return await work();
    } finally {
      end();
    }
  }
}

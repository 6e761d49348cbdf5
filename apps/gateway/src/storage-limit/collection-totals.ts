import { Injectable } from '@nestjs/common';
import { LRUCache } from 'lru-cache';
import { Lookups } from '@reprise/decisions';
import { kindOf, storedBytes, timestampOf, type LogEvent, type StorageUse } from '@reprise/domain';
import { Journal } from '@reprise/event-log';
import { coalesced } from '@reprise/platform';

type Total = Omit<StorageUse, 'unsaved'>;

/** After more events than this, adding up again is cheaper than reading them. */
const MAX_EVENTS_BEHIND = 10_000;
/**
 * A collection's `delete_at` passes with no event, so even an unchanged total is added up again. That is after this
 * many times the duration of the last sum, so that a user who keeps being refused cannot keep MongoDB busy.
 */
const RECOUNT_FACTOR = 10;

/** What has happened to one user's collections since this process began to follow them. */
interface Activity {
  events: number;
  addedBytes: number;
}

interface Account {
  activity: Activity;
  /** The last total, with the activity that it includes. */
  counted?: Activity & { total: Total; exactUntil: number };
  count(): Promise<Total>;
}

/**
 * The size of each user's collections. It adds them up once, and then adds each new content from the log, which gives
 * an upper bound. Only a caller for whom that bound is too high has them added up again.
 */
@Injectable()
export class CollectionTotals {
  private readonly accounts = new LRUCache<string, Account>({
    max: 20_000,
    memoMethod: (user) => this.newAccount(user),
  });
  /** The accounts have the events up to this position. */
  private position = 0;

  private readonly catchUp = coalesced(async (): Promise<void> => {
    const end = this.journal.position;
    if (end - this.position > MAX_EVENTS_BEHIND) this.accounts.clear();
    if (this.accounts.size === 0) this.position = end;
    while (this.position < end) for (const event of await this.journal.read(this.position)) this.note(event);
  });

  constructor(
    private readonly journal: Journal,
    private readonly lookups: Lookups,
  ) {}

  /** No less than the exact total. */
  async atMost(user: string): Promise<number> {
    await this.catchUp();
    const account = this.accounts.memo(user);
    const { counted, activity } = account;
    if (!counted) return (await account.count()).collections;
    return counted.total.collections + activity.addedBytes - counted.addedBytes;
  }

  async exact(user: string): Promise<Total> {
    await this.catchUp();
    const account = this.accounts.memo(user);
    const { counted, activity } = account;
    const isCurrent = counted?.events === activity.events && performance.now() < counted.exactUntil;
    return isCurrent ? counted.total : account.count();
  }

  private note(event: LogEvent): void {
    this.position = event.position;
    const account = kindOf(event.stream) === 'collection' && this.accounts.peek(event.owner ?? '');
    if (!account) return;
    account.activity.events++;
    if (
      event.type === 'CollectionCreated' ||
      event.type === 'ResultCollected' ||
      event.type === 'CollectionContentReplaced'
    )
      account.activity.addedBytes += storedBytes(event.data.content);
  }

  private newAccount(user: string): Account {
    const count = coalesced(async (): Promise<Total> => {
      const included = { ...account.activity };
      const finder = await this.lookups.finder(this.position);
      const began = performance.now();
      const total = await finder.storedBy(user, timestampOf(Date.now()));
      const now = performance.now();
      account.counted = { ...included, total, exactUntil: now + (now - began) * RECOUNT_FACTOR };
      return total;
    });
    const account: Account = { activity: { events: 0, addedBytes: 0 }, count };
    return account;
  }
}

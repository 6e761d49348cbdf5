import type { Db } from 'mongodb';
import { kindOf, Refusal, type LogEvent } from '@reprise/domain';
import {
  CommitStore,
  encode,
  MAX_COMMIT_EVENTS,
  MAX_COMMIT_SIZE,
  sizeOfStored,
  type Commit,
  type Journal,
  type StoredEvent,
} from '@reprise/event-log';
import { randomText } from '@reprise/platform';
import { badArchive } from '@reprise/archives';

const PREFIX = 'import.';

/**
 * A copy of the log, to which an import appends its events. `commit` replaces the log with the copy
 * atomically, so no service ever acts on half of an imported history.
 */
export class StagedLog {
  /** The number of the stack's own events, which is added to every imported position. */
  offset = 0;
  /** The versions of the stack's own executors. If the archive has the same executor, its versions follow these. */
  private readonly versions = new Map<string, number>();
  private last: StoredEvent | undefined;

  private constructor(
    private readonly db: Db,
    private readonly journal: Journal,
    private readonly name: string,
    readonly store: CommitStore,
  ) {}

  /** Refuses unless the stack is empty, which means that it has recorded only executors' events. */
  static async open(db: Db, journal: Journal): Promise<StagedLog> {
    await journal.sync();
    const own: LogEvent[] = [];
    for (let events; (events = await journal.read(own.length)).length > 0; own.push(...events)) {
      const work = events.find(({ stream }) => kindOf(stream) !== 'executor');
      if (work)
        throw new Refusal(
          'invalid',
          `only an empty stack can import, and this one has recorded a ${work.type} at position ${work.position}`,
        );
    }
    for (const { name } of await db
      .listCollections({}, { nameOnly: true, authorizedCollections: true })
      .toArray())
      if (name.startsWith(PREFIX)) await db.dropCollection(name);

    const name = PREFIX + randomText(8);
    const staged = new StagedLog(db, journal, name, await CommitStore.open(db, name));
    await staged.add(own);
    staged.offset = own.length;
    for (const { stream, version } of own) staged.versions.set(stream, version);
    return staged;
  }

  get end(): number {
    return this.last?.position ?? 0;
  }

  async add(events: LogEvent[]): Promise<void> {
    const commits: Commit[] = [];
    let size = 0;
    for (const event of events) {
      const version = event.version + (this.versions.get(event.stream) ?? 0);
      const stored = encode({ ...event, position: event.position + this.offset, version });
      const open = commits.at(-1)?.events;
      size += sizeOfStored(stored);
      // Searches by time take a commit for one moment, so only events of the same millisecond share a commit.
      const isSameMoment = open?.[0]?.time.slice(0, 23) === stored.time.slice(0, 23);
      if (isSameMoment && open.length < MAX_COMMIT_EVENTS && size <= MAX_COMMIT_SIZE) {
        open.push(stored);
      } else {
        commits.push({ _id: stored.position, events: [stored] });
        size = sizeOfStored(stored);
      }
      this.last = stored;
    }
    if (commits.length > 0 && !(await this.store.insertMany(commits)))
      throw badArchive('is damaged: it has one version of an object twice');
  }

  /** Refuses if the stack has recorded anything meanwhile. */
  async commit(): Promise<void> {
    if (this.end === this.offset) return;
    await this.journal.store.continueIn(this.name, this.offset + 1);
    await this.journal.sync();
    const [last] = await this.journal.read(this.end - 1, 1);
    if (last?.id !== this.last?.id)
      throw new Refusal(
        'invalid',
        'nothing was imported, because the stack recorded an event or began another import meanwhile',
      );
    this.journal.announce();
  }

  /** Drops the copy. After `commit` there is none, and this does nothing. */
  async discard(): Promise<void> {
    await this.db
      .collection(this.name)
      .drop()
      .catch(() => undefined);
  }
}

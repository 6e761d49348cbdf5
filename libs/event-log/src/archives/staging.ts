import type { Db } from 'mongodb';
import { kindOf, Refusal, type LogEvent } from '@reprise/domain';
import { randomText } from '@reprise/platform';
import { encode, sizeOfStored, type Commit, type StoredEvent } from '../commits/codec';
import { CommitStore } from '../commits/commit-store';
import type { Journal } from '../journal/journal';
import { MAX_COMMIT_EVENTS, MAX_COMMIT_SIZE } from '../writing/writer';
import { badArchive } from './reading';

const PREFIX = 'import.';

/**
 * An import on its way into the log: a copy of the log, with the imported events after it. The log
 * gets them all at once or not at all, so no service ever acts on a history that is half there.
 */
export class Staging {
  /** The number of the stack's own events, which is added to every imported position. */
  offset = 0;
  /** The stack's own executors' versions. One that is in the archive too carries on from there. */
  private readonly versions = new Map<string, number>();
  private last: StoredEvent | undefined;

  private constructor(
    private readonly db: Db,
    private readonly journal: Journal,
    private readonly name: string,
    readonly store: CommitStore,
  ) {}

  /** Refuses unless the stack is empty: all that it has recorded is that executors came and went. */
  static async open(db: Db, journal: Journal): Promise<Staging> {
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
    const staging = new Staging(db, journal, name, await CommitStore.open(db, name));
    await staging.add(own);
    staging.offset = own.length;
    for (const { stream, version } of own) staging.versions.set(stream, version);
    return staging;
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
      // A commit is one moment: its events are only microseconds apart.
      const together = open?.[0]?.time.slice(0, 23) === stored.time.slice(0, 23);
      if (together && open.length < MAX_COMMIT_EVENTS && size <= MAX_COMMIT_SIZE) {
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

  /** Leaves nothing behind. After `commit` there is nothing left to drop. */
  async discard(): Promise<void> {
    await this.db
      .collection(this.name)
      .drop()
      .catch(() => undefined);
  }
}

import { Injectable } from '@nestjs/common';
import type { LogEvent } from '@reprise/domain';
import { decode, Journal, type Selection } from '@reprise/event-log';
import { lifespans, ListRows, type Lifespan } from '@reprise/read-models';
import type { EventQuery } from './event-query';
import { visibleTo } from './visibility';

const BATCH = 1000;
const CONTAINERS_AT_ONCE = 200;

export interface Batch {
  events: LogEvent[];
  /** The query matches no other event up to this position. */
  position: number;
}

/** Finds the events that a query asks for, on the index that narrows them down most. */
@Injectable()
export class EventFinder {
  constructor(
    private readonly journal: Journal,
    private readonly listRows: ListRows,
  ) {}

  /** In the log's order. The last batch has the position `until`. */
  async *recorded(query: EventQuery): AsyncGenerator<Batch> {
    let { after } = query;
    for await (const { events, position } of this.candidates(query)) {
      const inRange = events.filter((event) => event.position > after && event.position <= position);
      yield { events: await this.matching(query, inRange), position };
      after = position;
    }
  }

  async matching({ viewer, objects, types }: EventQuery, events: LogEvent[]): Promise<LogEvent[]> {
    const selected = events.filter(
      ({ stream, type }) => (objects?.includes(stream) ?? true) && (types?.includes(type) ?? true),
    );
    return visibleTo(this.journal, viewer, selected);
  }

  private async *candidates(query: EventQuery): AsyncGenerator<Batch> {
    const { viewer, objects, types, until } = query;
    if (objects) yield* this.journal.history(objects, query.after, until);
    else if (!viewer.admin) yield* this.ofUser(query);
    else {
      for (let { after } = query; after < until;) {
        const batch = await this.next(after, until, { types });
        yield batch;
        after = batch.position;
      }
    }
  }

  /** Containers have no owner, so the read models say which are a user's, and when each had events. */
  private async *ofUser({ viewer: { user }, after, until }: EventQuery): AsyncGenerator<Batch> {
    let [open, lastBorn]: [Lifespan[], number] = [[], 0];
    while (after < until) {
      const own = await this.next(after, until, { owner: user });
      let { position } = own;
      const generation = await this.listRows.at(until);
      for (let more = true; more && lastBorn < position;) {
        const found = await lifespans(generation, user, {
          bornAfter: lastBorn,
          changedAfter: after,
          limit: CONTAINERS_AT_ONCE,
        });
        open.push(...found);
        more = found.length === CONTAINERS_AT_ONCE;
        lastBorn = more ? (found.at(-1) as Lifespan).born : until;
        if (more && lastBorn > after) position = Math.min(position, lastBorn);
      }

      const begun = open.filter(({ born }) => born <= position).map(({ _id }) => _id);
      const owned = own.events.filter(({ owner }) => owner === user);
      // `recorded` keeps, of each batch, the events that lie between its position and the last batch's.
      for await (const page of this.journal.history(begun, after, position))
        yield { ...page, events: [...owned, ...page.events].sort((a, b) => a.position - b.position) };
      open = open.filter(({ changed }) => changed > position);
      after = position;
    }
  }

  private async next(after: number, until: number, selection: Selection): Promise<Batch> {
    const { store } = this.journal;
    const commits = await store.select(await store.startOfCommit(after + 1), until, BATCH, selection);
    const events = commits.flatMap((commit) => commit.events.map(decode));
    const reached = events.at(-1)?.position ?? 0;
    return { events, position: reached > after ? Math.min(reached, until) : until };
  }
}

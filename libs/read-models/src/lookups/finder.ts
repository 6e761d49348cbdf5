import type { Filter } from 'mongodb';
import type { Caller, ResultOrigin, StorageUse, Timestamp } from '@reprise/domain';
import type { LookupGeneration } from './lookup-generation';
import { ORDERED_NAME_LENGTH, type LookupRow } from './lookup-row';
import { Terms } from './terms';

type Reader = Pick<Caller, 'user' | 'admin'>;

/** Most lookups stop at their first result, so the first batch is small. */
const FIRST_FEW = 16;
const MANY = 5000;

const userOf = (reader: Reader | undefined): string | undefined => (reader?.admin ? undefined : reader?.user);

/**
 * The lookups that decisions make, each one range of an index. They give UUIDs, because a row may be
 * behind the log: a decision loads each object from the journal and checks it again.
 */
export class Finder {
  constructor(readonly generation: LookupGeneration) {}

  /** The objects that have a term, in their rows' order. */
  withTerm(term: string): AsyncIterable<string> {
    return this.find({ terms: term });
  }

  /** Like `withTerm`, for a caller that will read them all. */
  allWithTerm(term: string): AsyncIterable<string> {
    return this.find({ terms: term }, MANY);
  }

  /** At most `limit` of the objects that have a term, from one end of their order. */
  async some(term: string, end: 'first' | 'last', limit: number): Promise<string[]> {
    const sort = { order: end === 'first' ? 1 : -1 } as const;
    const rows = this.generation.rows.find({ terms: term }, { projection: { _id: 1 }, sort, limit });
    return (await rows.toArray()).map(({ _id }) => _id);
  }

  /** At most `limit` of the objects that have a term from `first` up to, but not including, `end`. */
  async someInRange(first: string, end: string, limit: number): Promise<string[]> {
    const condition = { terms: { $elemMatch: { $gte: first, $lt: end } } };
    const rows = this.generation.rows.find(condition, { projection: { _id: 1 }, limit });
    return (await rows.toArray()).map(({ _id }) => _id);
  }

  /** The objects that have any of the terms, in no order. */
  async withAny(terms: string[]): Promise<string[]> {
    const rows = this.generation.rows.find({ terms: { $in: terms } }, { projection: { _id: 1 } });
    return (await rows.toArray()).map(({ _id }) => _id);
  }

  /** The objects that have a term, and whose order is after `after`, and at most `until`. */
  async orderedWithin(term: string, after: string, until: string): Promise<string[]> {
    const uuids: string[] = [];
    for await (const uuid of this.find({ terms: term, order: { $gt: after, $lte: until } }, MANY))
      uuids.push(uuid);
    return uuids;
  }

  /** The first order after `after` among the objects that have a term. */
  async nextOrder(term: string, after: string): Promise<string | undefined> {
    const options = { sort: { order: 1 }, projection: { order: 1 } } as const;
    return (await this.generation.rows.findOne({ terms: term, order: { $gt: after } }, options))?.order;
  }

  /** Whether any object has any of the terms. */
  async hasAny(terms: string[]): Promise<boolean> {
    return (
      (await this.generation.rows.findOne({ terms: { $in: terms } }, { projection: { _id: 1 } })) !== null
    );
  }

  /** Collections out of the trash that have this content. With no reader, anyone's. */
  collectionsHolding(hash: string, now: Timestamp, reader?: Reader): AsyncIterable<string> {
    return this.find({ terms: Terms.holds(hash, userOf(reader)), order: { $gt: now } });
  }

  /** Requests' collections of one part of a container's result, out of the trash. */
  resultsOf(container: string, part: ResultOrigin['part'], now: Timestamp): AsyncIterable<string> {
    return this.find({ terms: Terms.resultOf(container, part), order: { $gt: now } });
  }

  /** Like `resultsOf`, but also those in the trash that can still be brought back. */
  async *recoverableResultsOf(
    container: string,
    parts: ResultOrigin['part'][],
    now: Timestamp,
  ): AsyncIterable<string> {
    for (const part of parts)
      yield* this.find({ terms: Terms.resultOf(container, part), gone: { $gt: now } });
  }

  containersYielding(hash: string, reader: Reader): AsyncIterable<string> {
    return this.withTerm(Terms.yields(hash, userOf(reader)));
  }

  /** One owner's projects, or collections out of the trash, that have a name. */
  named(kind: 'collection' | 'project', owner: string, name: string, now: Timestamp): AsyncIterable<string> {
    return this.find({ terms: Terms.named(kind, owner, name), order: { $gt: now } });
  }

  /** A user's links of one class whose names are from `first` to `last`. Long names may add a few others. */
  links(user: string, linkClass: string, first: string, last: string): AsyncIterable<string> {
    const [$gte, $lte] = [first.slice(0, ORDERED_NAME_LENGTH), last.slice(0, ORDERED_NAME_LENGTH)];
    return this.find({ terms: Terms.link(user, linkClass), order: { $gte, $lte } });
  }

  countCommitted(user: string): Promise<number> {
    return this.generation.rows.countDocuments({ terms: Terms.committed(user) });
  }

  /** Adds up a user's collections that have not been deleted. Equal contents count once. */
  async storedBy(user: string, now: Timestamp): Promise<Omit<StorageUse, 'unsaved'>> {
    const [sums] = await this.generation.rows
      .aggregate<Omit<StorageUse, 'unsaved'>>([
        { $match: { 'stored.user': user, gone: { $gt: now } } },
        { $group: { _id: '$stored.hash', bytes: { $max: '$stored.bytes' }, trashAt: { $max: '$order' } } },
        {
          $group: {
            _id: null,
            collections: { $sum: '$bytes' },
            trashed: { $sum: { $cond: [{ $lte: ['$trashAt', now] }, '$bytes', 0] } },
          },
        },
      ])
      .toArray();
    return { collections: sums?.collections ?? 0, trashed: sums?.trashed ?? 0 };
  }

  /** The next time at which a request expires or reaches its time limit, if there is one. */
  async firstDue(): Promise<Timestamp | undefined> {
    const options = { sort: { due: 1 }, projection: { due: 1 } } as const;
    return (await this.generation.rows.findOne({ due: { $exists: true } }, options))?.due;
  }

  /** Requests that have expired, and containers with a request that has reached its own time limit. */
  async *dueBy(now: Timestamp): AsyncIterable<string> {
    const rows = this.generation.rows.find({ due: { $lte: now } }, { projection: { _id: 1 } });
    for await (const row of rows) yield row._id;
  }

  private async *find(condition: Filter<LookupRow>, batchSize = FIRST_FEW): AsyncIterable<string> {
    const options = { projection: { _id: 1 }, sort: { order: 1 }, batchSize } as const;
    for await (const row of this.generation.rows.find(condition, options)) yield row._id;
  }
}

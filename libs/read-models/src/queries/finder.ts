import type { Document } from 'mongodb';
import type { Caller, Kind, States, Timestamp } from '@reprise/domain';
import type { Generation } from '../generations/generation';
import { EVERYTHING, stateOf, type Row } from '../rows/row';
import { audienceKey } from './lists';

export type Lifespan = Pick<Row, '_id' | 'born' | 'changed'>;

type Reader = Pick<Caller, 'user' | 'admin'>;

/**
 * The lookups that services make, each on an index. They give UUIDs, because a row may be behind the
 * log: a decision loads each object from the journal and judges it again.
 */
export class Finder {
  constructor(readonly generation: Generation) {}

  /** Containers that may still be reusable: the finished first, in the order in which they finished. */
  candidates(fingerprint: string): AsyncIterable<string> {
    return this.uuids('container', { candidate: fingerprint }, { finished: 1, born: 1 });
  }

  /** Those of some fingerprints that have a candidate. */
  async fingerprintsInUse(fingerprints: string[]): Promise<Set<string>> {
    const rows = this.generation.rows('container');
    return new Set((await rows.distinct('candidate', { candidate: { $in: fingerprints } })) as string[]);
  }

  /** Collections out of the trash that have this content. With no reader, anyone's. */
  collectionsHolding(hash: string, now: Timestamp, reader?: Reader): AsyncIterable<string> {
    const audience = reader ? audienceKey(reader) : EVERYTHING;
    return this.uuids('collection', { portable_data_hash: hash, audience, trashed: { $gt: now } });
  }

  /** Requests' output and log collections from one container, unless they are past deletion. */
  resultsOf(container: string, now: Timestamp): AsyncIterable<string> {
    return this.uuids('collection', { resultOf: container, gone: { $gt: now } });
  }

  containersYielding(hash: string, reader: Reader): AsyncIterable<string> {
    return this.uuids('container', { $or: [{ output: hash }, { log: hash }], audience: audienceKey(reader) });
  }

  named(kind: 'collection' | 'project', owner: string, name: string): AsyncIterable<string> {
    return this.uuids(kind, { name, owner_uuid: owner });
  }

  usersCalled(username: string): AsyncIterable<string> {
    return this.uuids('user', { username });
  }

  requestsThatTried(container: string, user: string): AsyncIterable<string> {
    return this.uuids('request', { attempted_container_uuids: container, audience: user });
  }

  /** When the next request expires, if any will. */
  async firstDue(): Promise<Timestamp | undefined> {
    const options = { sort: { due: 1 }, projection: { due: 1 } } as const;
    const row = await this.generation.rows('request').findOne({ due: { $exists: true } }, options);
    return row?.due as Timestamp | undefined;
  }

  requestsDueBy(now: Timestamp): AsyncIterable<string> {
    return this.uuids('request', { due: { $lte: now } });
  }

  /** Containers that have not ended, or executors that are present. */
  async *live<K extends 'container' | 'executor'>(kind: K): AsyncIterable<States[K]> {
    for await (const row of this.generation.rows(kind).find({ live: true }, { projection: { data: 1 } }))
      yield stateOf<States[K]>(row);
  }

  /** A user's containers that were made after `bornAfter` and changed after `changedAfter`, the oldest first. */
  lifespans(user: string, bornAfter: number, changedAfter: number, limit: number): Promise<Lifespan[]> {
    const condition = { audience: user, born: { $gt: bornAfter }, changed: { $gt: changedAfter } };
    return this.generation
      .rows('container')
      .find(condition, { projection: { born: 1, changed: 1 }, sort: { born: 1 }, limit })
      .toArray();
  }

  /** For lookups that one feature alone makes. Give its columns an index. */
  async *uuids(kind: Kind, condition: Document, sort?: Record<string, 1 | -1>): AsyncIterable<string> {
    const cursor = this.generation
      .rows(kind)
      .find(condition, { projection: { _id: 1 }, sort, batchSize: 16 });
    for await (const row of cursor) yield row._id;
  }
}

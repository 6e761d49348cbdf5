import type { Document } from 'mongodb';
import {
  isPastDeletion,
  isTrashed,
  secondsAfter,
  type Caller,
  type Json,
  type JsonObject,
  type Kind,
  type ListQuery,
  type Request,
  type State,
  type States,
  type Timestamp,
} from '@reprise/domain';
import { chunksOf } from '../chunks';
import type { ListGeneration } from '../lists/list-generation';
import { DELETED, EVERYTHING, rowAudienceOf, type Row } from '../lists/list-row';
import { allOf, fieldOf } from './conditions';
import {
  audienceKey,
  containerJoin,
  LIST_OPTIONS,
  MAX_PAGE_BYTES,
  selection,
  sortStage,
  type Page,
} from './list-page';
import { uuidsWhere } from './uuids';

const FOLDED_AT_ONCE = 100;

/** The log, as it stood at one moment. */
export interface Past {
  position: number;
  time: Timestamp;
  load<K extends Kind>(kind: K, uuid: string): Promise<States[K] | undefined>;
}

/** An object's place in a list: its values in the columns of the order. */
type Rank = Json[];

/** As MongoDB sorts the values of one column: null first, and text by its bytes. */
function compare(a: Json, b: Json): number {
  if (a === null || b === null) return Number(b === null) - Number(a === null);
  if (typeof a === 'string' && typeof b === 'string') return Buffer.compare(Buffer.from(a), Buffer.from(b));
  return Number(a) - Number(b);
}

/**
 * A list as it stood in the past. MongoDB filters the rows that have not changed since then. Only the objects
 * that have changed are folded from the log, so the cost follows the number of changes.
 */
export class PastList<K extends Kind> {
  constructor(
    private readonly generation: ListGeneration,
    private readonly kind: K,
    private readonly caller: Caller,
    private readonly query: ListQuery,
    private readonly past: Past,
    private readonly now: Timestamp,
  ) {}

  async page(): Promise<Page<States[K]>> {
    const { offset, limit, count, order } = this.query;
    // Read the unchanged rows first. A row that changes between the two reads is then seen twice, and never missed.
    const [ranks, matches] = await Promise.all([
      this.firstUnchanged(),
      count ? this.allUnchanged() : undefined,
    ]);
    for await (const uuids of chunksOf(this.changed(), FOLDED_AT_ONCE)) {
      await Promise.all(
        uuids.map(async (uuid) => {
          const record = await this.recordIfListed(uuid);
          if (!record) return;
          ranks.set(
            uuid,
            order.map(([column]) => record[column] ?? null),
          );
          matches?.add(uuid);
        }),
      );
    }

    const byRank = ([, a]: [string, Rank], [, b]: [string, Rank]): number =>
      order.reduce(
        (result, [, direction], at) => result || direction * compare(a[at] ?? null, b[at] ?? null),
        0,
      );
    const uuids = [...ranks]
      .sort(byRank)
      .slice(offset, offset + limit)
      .map(([uuid]) => uuid);
    return { items: await this.statesOf(uuids), available: matches?.size };
  }

  /** No one but an administrator learns from the past what they cannot read now. */
  private stillReadable(kind: Kind): Document {
    if (this.caller.admin) return { audience: { $in: [EVERYTHING, DELETED] } };
    return { audience: this.caller.user, ...(kind === 'collection' && { gone: { $gt: this.now } }) };
  }

  private unchanged(): { match: Document; join: Document[] } {
    const { generation, kind, caller, query, past } = this;
    const unchanged = { changed: { $lte: past.position } };
    const conditions = [selection(generation.format, kind, caller, query, past.time), unchanged];
    if (!caller.admin) conditions.push(this.stillReadable(kind));
    // This follows from the position, and lets the indexes of the usual orders skip all that is newer.
    const byThen = { $lt: past.time && secondsAfter(past.time, 1) };
    if (kind !== 'executor') conditions.push({ created_at: byThen, modified_at: byThen });
    return { match: { $match: allOf(conditions) }, join: containerJoin(generation, query, unchanged) };
  }

  private async firstUnchanged(): Promise<Map<string, Rank>> {
    const { offset, limit, order } = this.query;
    const ranks = new Map<string, Rank>();
    if (limit === 0) return ranks;
    const { match, join } = this.unchanged();
    const fields = order.map(([column]) => fieldOf(column));
    const $project = Object.fromEntries(fields.map((field) => [field, 1]));
    const $limit = Math.min(offset + limit, Number.MAX_SAFE_INTEGER);
    for await (const row of this.rows([match, sortStage(this.query), ...join, { $limit }, { $project }]))
      ranks.set(
        row._id,
        fields.map((field) => row[field] as Json),
      );
    return ranks;
  }

  private async allUnchanged(): Promise<Set<string>> {
    const { match, join } = this.unchanged();
    const uuids = new Set<string>();
    for await (const row of this.rows([match, ...join, { $project: { _id: 1 } }])) uuids.add(row._id);
    return uuids;
  }

  /** What existed then and has changed since; with filters on containers, also the requests of such containers. */
  private async *changed(): AsyncGenerator<string> {
    const { position } = this.past;
    const existed = (kind: Kind): Document => ({ ...this.stillReadable(kind), born: { $lte: position } });
    const changed = (kind: Kind): AsyncIterable<string> =>
      uuidsWhere(this.generation, kind, { ...existed(kind), changed: { $gt: position } });

    if (this.query.containerFilters.length > 0) {
      for await (const containers of chunksOf(changed('container'), FOLDED_AT_ONCE))
        yield* uuidsWhere(this.generation, this.kind, {
          ...existed(this.kind),
          container_uuid: { $in: containers },
        });
    }
    yield* changed(this.kind);
  }

  private async recordIfListed(uuid: string): Promise<JsonObject | undefined> {
    const { kind, caller, query, past } = this;
    const { format } = this.generation;
    const state = await past.load(kind, uuid);
    if (!state || !rowAudienceOf(state).includes(audienceKey(caller))) return undefined;
    const record = format.recordOf(kind, state);
    if (!format.passes(record, query.filters) || !this.passesTrash(state)) return undefined;
    if (query.containerFilters.length === 0) return record;
    const container = await past.load('container', (state as Request).container ?? '');
    return container && format.passes(format.recordOf('container', container), query.containerFilters)
      ? record
      : undefined;
  }

  private passesTrash(state: State): boolean {
    if (!('trashAt' in state)) return true;
    const { time } = this.past;
    const { trash } = this.query;
    return (
      !isPastDeletion(state, time) && (trash === 'with' || isTrashed(state, time) === (trash === 'only'))
    );
  }

  private async statesOf(uuids: string[]): Promise<States[K][]> {
    const states: States[K][] = [];
    let bytes = 0;
    for await (const some of chunksOf(uuids, FOLDED_AT_ONCE)) {
      for (const state of await Promise.all(some.map((uuid) => this.past.load(this.kind, uuid)))) {
        states.push(state as States[K]);
        if ((bytes += JSON.stringify(state).length) > MAX_PAGE_BYTES) return states;
      }
    }
    return states;
  }

  private rows(pipeline: Document[]): AsyncIterable<Row> {
    return this.generation.rows(this.kind).aggregate<Row>(pipeline, LIST_OPTIONS);
  }
}

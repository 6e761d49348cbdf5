import type { Collection } from 'mongodb';

import { foldAll, isRefusal, kindOf, KINDS, type Kind, type State } from '@reprise/domain';
import type { Journal } from '@reprise/event-log';
import { messageOf } from '@reprise/platform';
import {
  lookupRowOf,
  rowDifferences,
  rowOf,
  type ListGeneration,
  type LiveModel,
  type LookupGeneration,
  type LookupRows,
  type Generation,
  type VersionedRow,
  type ListRows,
} from '@reprise/read-models';
import type { Audit } from '../audit/audit';
import type { Difference } from '../audit/difference';

/** Where a read model keeps each kind of object, and what it should keep. */
interface Layout<G> {
  /** Goes before each difference, to tell this read model from the other. */
  label: string;
  /** Each collection, with the kinds of object that belong in it. */
  collections(generation: G): [rows: Collection<VersionedRow>, kinds: Kind[]][];
  rowOf(kind: Kind, state: State): VersionedRow;
}

const versioned = (rows: unknown): Collection<VersionedRow> => rows as Collection<VersionedRow>;

/** Compares one read model's live rows with the states that an audit has replayed. */
export class RowCheck<G extends Generation> {
  private isBehind = false;

  private constructor(
    private readonly model: LiveModel<G>,
    private readonly layout: Layout<G>,
    private readonly journal: Journal,
    private readonly audit: Audit,
  ) {}

  static ofLists(listRows: ListRows, journal: Journal, audit: Audit): RowCheck<ListGeneration> {
    const collections: Layout<ListGeneration>['collections'] = (generation) =>
      KINDS.map((kind) => [versioned(generation.rows(kind)), [kind]]);
    return new RowCheck(
      listRows,
      { label: '', collections, rowOf: (kind, state) => rowOf(listRows.format, kind, state) },
      journal,
      audit,
    );
  }

  static ofLookups(rows: LookupRows, journal: Journal, audit: Audit): RowCheck<LookupGeneration> {
    const collections: Layout<LookupGeneration>['collections'] = (generation) => [
      [versioned(generation.rows), KINDS],
    ];
    return new RowCheck(rows, { label: 'in the lookups, ', collections, rowOf: lookupRowOf }, journal, audit);
  }

  /** The differences between these states and their rows. */
  compare(states: State[]): Promise<Difference[]> {
    return this.checkLiveGeneration(async (rows, kinds) => {
      const replayed = states.filter(({ uuid }) => kinds.includes(kindOf(uuid) as Kind));
      if (replayed.length === 0) return [];
      const found = await rows.find({ _id: { $in: replayed.map(({ uuid }) => uuid) } }).toArray();
      const byUuid = new Map(found.map((row) => [row._id, row]));
      const differences = replayed.map(async (state) =>
        (await this.compareRow(state, byUuid.get(state.uuid))).map((what) =>
          this.difference(state.uuid, what),
        ),
      );
      return (await Promise.all(differences)).flat();
    });
  }

  /** The rows of objects that the log does not have. Call this after the audit's last batch. */
  unrecorded(): Promise<Difference[]> {
    return this.checkLiveGeneration(async (rows, kinds) => {
      const found: Difference[] = [];
      for await (const { _id: uuid } of rows.find({}, { projection: { _id: 1 } })) {
        const recorded =
          kinds.includes(kindOf(uuid) as Kind) &&
          (this.audit.hasSeen(uuid) || (await this.journal.store.streams.storedEvents([uuid])).length > 0);
        if (!recorded) found.push(this.difference(uuid, 'it is in the read models, and not in the log'));
      }
      return found;
    });
  }

  /** Asks which generation is live each time, because a replay may switch over meanwhile. */
  private async checkLiveGeneration(
    check: (rows: Collection<VersionedRow>, kinds: Kind[]) => Promise<Difference[]>,
  ): Promise<Difference[]> {
    if (this.isBehind) return [];
    try {
      const collections = this.layout.collections(await this.model.at(this.audit.end));
      return (await Promise.all(collections.map(([rows, kinds]) => check(rows, kinds)))).flat();
    } catch (error) {
      if (!isRefusal(error, 'unavailable')) throw error;
      this.isBehind = true;
      return [{ in: 'read-models', about: 'all objects', what: error.message }];
    }
  }

  private async compareRow(state: State, row: VersionedRow | undefined): Promise<string[]> {
    const { uuid, version } = state;
    if (!row) return ['it is in the log, and missing from the read models'];
    if (row.blank) return ['its row is blank, because it was set aside'];
    // A row that has changed since the audit began is compared with the state at the row's version.
    const later = row.version > version ? await this.journal.store.streams.events([uuid]) : [];
    try {
      const expected = foldAll(
        later.filter((event) => event.version > version && event.version <= row.version),
        state,
      );
      return rowDifferences(row, this.layout.rowOf(kindOf(uuid) as Kind, expected ?? state));
    } catch (error) {
      return [`no row can be made for it: ${messageOf(error)}`];
    }
  }

  private difference(about: string, what: string): Difference {
    return { in: 'read-models', about, what: `${this.layout.label}${what}` };
  }
}

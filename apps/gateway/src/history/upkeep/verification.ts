import { createHash } from 'node:crypto';
import type { BlockStore } from '@reprise/blocks';
import type { Difference, VerifyReport } from '@reprise/contracts';
import { foldAll, isRefusal, kindOf, KINDS, type Kind, type State } from '@reprise/domain';
import { Audit, type Journal } from '@reprise/event-log';
import { chunksOf, rowDifferences, rowOf, type Generation, type Row, type Views } from '@reprise/read-models';
import { NamedBlocks } from './named-blocks';

const BLOCKS_AT_ONCE = 8;

const inViews = (about: string, what: string): Difference => ({ in: 'read-models', about, what });

/** Replays the log as it stands, and holds the read models and the block store against it. Traffic can go on. */
export class Verification {
  private readonly audit: Audit;
  private readonly named: NamedBlocks;
  private objects = 0;
  private viewsAreBehind = false;

  /** @param quick Blocks are only looked for, and not read. */
  constructor(
    private readonly journal: Journal,
    private readonly views: Views,
    private readonly blocks: BlockStore,
    private readonly quick: boolean,
  ) {
    this.audit = new Audit(journal.store, journal.position);
    this.named = new NamedBlocks(blocks, journal);
  }

  async *reports(): AsyncGenerator<VerifyReport> {
    const head = this.audit.end;
    let differences = 0;
    for await (const [position, found] of this.findings()) {
      for (const difference of found) yield { difference };
      differences += found.length;
      yield { position, head };
    }
    yield { done: true, events: head, objects: this.objects, blocks: this.named.required.size, differences };
  }

  private async *findings(): AsyncGenerator<[position: number, found: Difference[]]> {
    const { end } = this.audit;
    for await (const { position, states, faults } of this.audit.stretches()) {
      this.objects += states.length;
      for (const state of states) await this.named.add(state);
      yield [position, [...faults, ...(await this.inLive((generation) => this.compare(generation, states)))]];
    }
    for (const kind of KINDS)
      yield [end, await this.inLive((generation) => this.strangers(generation, kind))];
    for await (const some of chunksOf(this.named.required, BLOCKS_AT_ONCE))
      yield [
        end,
        (await Promise.all(some.map(([address, holder]) => this.checkBlock(address, holder)))).flat(),
      ];
  }

  /** Asks which generation is live each time, because a replay may switch over meanwhile. */
  private async inLive(check: (generation: Generation) => Promise<Difference[]>): Promise<Difference[]> {
    if (this.viewsAreBehind) return [];
    try {
      return await check(await this.views.at(this.audit.end));
    } catch (error) {
      if (!isRefusal(error, 'unavailable')) throw error;
      this.viewsAreBehind = true;
      return [inViews('all objects', error.message)];
    }
  }

  private async compare(generation: Generation, states: State[]): Promise<Difference[]> {
    const ofKind = async (kind: Kind): Promise<Difference[]> => {
      const replayed = states.filter(({ uuid }) => kindOf(uuid) === kind);
      if (replayed.length === 0) return [];
      const found = await generation
        .rows(kind)
        .find({ _id: { $in: replayed.map(({ uuid }) => uuid) } })
        .toArray();
      const rows = new Map(found.map((row) => [row._id, row]));
      return (
        await Promise.all(replayed.map((state) => this.compareRow(kind, state, rows.get(state.uuid))))
      ).flat();
    };
    return (await Promise.all(KINDS.map(ofKind))).flat();
  }

  private async compareRow(kind: Kind, state: State, row: Row | undefined): Promise<Difference[]> {
    const { uuid, version } = state;
    if (!row) return [inViews(uuid, 'it is in the log, and missing from the read models')];
    // A row that has moved on since the audit began is judged at its own version.
    const later = row.version > version ? await this.journal.eventsOf(uuid) : [];
    const due = foldAll(
      later.filter((event) => event.version > version && event.version <= row.version),
      state,
    );
    return rowDifferences(row, rowOf(kind, due ?? state)).map((what) => inViews(uuid, what));
  }

  private async strangers(generation: Generation, kind: Kind): Promise<Difference[]> {
    const found: Difference[] = [];
    for await (const { _id: uuid } of generation.rows(kind).find({}, { projection: { _id: 1 } })) {
      const recorded =
        kindOf(uuid) === kind && (this.audit.hasMet(uuid) || (await this.journal.eventsOf(uuid)).length > 0);
      if (!recorded) found.push(inViews(uuid, 'it is in the read models, and not in the log'));
    }
    return found;
  }

  private async checkBlock(address: string, holder: string): Promise<Difference[]> {
    const condition = await this.conditionOf(address);
    if (condition === 'sound' || (condition === 'missing' && !(await this.named.isLost(address)))) return [];
    return [{ in: 'blocks', about: address, what: `it is ${condition}, and ${holder} needs it` }];
  }

  private async conditionOf(address: string): Promise<'sound' | 'missing' | 'damaged'> {
    if (this.quick) return (await this.blocks.has(address)) ? 'sound' : 'missing';
    const md5 = createHash('md5');
    try {
      for await (const chunk of this.blocks.read(address)) md5.update(chunk);
    } catch (error) {
      return isRefusal(error, 'not-found') ? 'missing' : 'damaged';
    }
    return address.startsWith(md5.digest('hex')) ? 'sound' : 'damaged';
  }
}

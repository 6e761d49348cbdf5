import { createHash } from 'node:crypto';
import type { BlockStore } from '@reprise/blocks';
import type { Difference, VerifyReport } from '@reprise/contracts';
import { isRefusal, type State } from '@reprise/domain';
import { Audit, snapshotDifferences, type Journal } from '@reprise/event-log';
import { messageOf } from '@reprise/platform';
import { chunksOf } from '@reprise/read-models';
import type { Storage } from '@reprise/service';
import { isPermanent, type SetAsideStore } from '@reprise/set-aside';
import { NamedBlocks } from './named-blocks';
import { RowCheck } from './row-check';

const BLOCKS_AT_ONCE = 8;

/** Replays the log as it stands, and holds the read models and the block store against it. Traffic can go on. */
export class Verification {
  private readonly audit: Audit;
  private readonly named: NamedBlocks;
  private readonly rowChecks: Pick<RowCheck<never>, 'compare' | 'unrecorded'>[];
  private readonly journal: Journal;
  private readonly setAside: SetAsideStore;
  private objects = 0;

  /** @param quick Blocks are only looked for, and not read. */
  constructor(
    { journal, views, lookupRows, setAside }: Storage,
    private readonly blocks: BlockStore,
    private readonly quick: boolean,
  ) {
    this.journal = journal;
    this.setAside = setAside;
    this.audit = new Audit(journal.store, journal.position);
    this.named = new NamedBlocks(blocks, journal);
    this.rowChecks = [
      RowCheck.ofLists(views, journal, this.audit),
      RowCheck.ofLookups(lookupRows, journal, this.audit),
    ];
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
      const found = [...faults];
      for (const state of states) found.push(...(await this.noteBlocks(state)));
      for (const check of this.rowChecks) found.push(...(await check.compare(states)));
      yield [position, found];
    }
    for (const check of this.rowChecks) yield [end, await check.unrecorded()];
    yield [end, await snapshotDifferences(this.journal, end)];
    for await (const { uuid, follower, cause } of this.setAside.all())
      yield [end, [{ in: 'set-aside', about: uuid, what: `${follower} cannot handle it: ${cause}` }]];
    for await (const some of chunksOf(this.named.required, BLOCKS_AT_ONCE))
      yield [
        end,
        (await Promise.all(some.map(([address, holder]) => this.checkBlock(address, holder)))).flat(),
      ];
  }

  private async noteBlocks(state: State): Promise<Difference[]> {
    try {
      await this.named.add(state);
      return [];
    } catch (error) {
      if (!isPermanent(error)) throw error;
      return [{ in: 'blocks', about: state.uuid, what: `its blocks cannot be listed: ${messageOf(error)}` }];
    }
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

import { createHash } from 'node:crypto';
import { isRefusal, type State } from '@reprise/domain';
import { messageOf } from '@reprise/platform';
import { chunksOf } from '@reprise/read-models';
import { isPermanent } from '@reprise/set-aside';
import { Audit } from '../audit/audit';
import type { Difference } from '../audit/difference';
import { ReferencedBlocks } from '../audit/referenced-blocks';
import type { Stores } from '../stores/stores';
import type { VerifyReport } from './reports';
import { RowCheck } from './row-check';
import { snapshotDifferences } from './snapshot-check';

const BLOCKS_AT_ONCE = 8;

/**
 * Replays the log as it stands, and compares the read models and the block store with it. Traffic can go on.
 * With `quick`, it checks that each block is there, and not the block's bytes.
 */
export const verifyHistory = (stores: Stores, quick: boolean): AsyncGenerator<VerifyReport> =>
  new Verification(stores, quick).reports();

class Verification {
  private readonly audit: Audit;
  private readonly referenced: ReferencedBlocks;
  private objects = 0;

  constructor(
    private readonly stores: Stores,
    private readonly quick: boolean,
  ) {
    const { journal, blocks } = stores;
    this.audit = new Audit(journal.store, journal.position);
    this.referenced = new ReferencedBlocks(blocks, journal);
  }

  async *reports(): AsyncGenerator<VerifyReport> {
    const head = this.audit.end;
    let differences = 0;
    for await (const [position, found] of this.findings()) {
      for (const difference of found) yield { difference };
      differences += found.length;
      yield { position, head };
    }
    yield {
      done: true,
      events: head,
      objects: this.objects,
      blocks: this.referenced.required.size,
      differences,
    };
  }

  private async *findings(): AsyncGenerator<[position: number, found: Difference[]]> {
    const { journal, listRows, lookupRows, setAside } = this.stores;
    const { end } = this.audit;
    const rowChecks = [
      RowCheck.ofLists(listRows, journal, this.audit),
      RowCheck.ofLookups(lookupRows, journal, this.audit),
    ];
    for await (const { position, states, faults } of this.audit.batches()) {
      this.objects += states.length;
      const found = [...faults];
      for (const state of states) found.push(...(await this.collectBlocks(state)));
      for (const check of rowChecks) found.push(...(await check.compare(states)));
      yield [position, found];
    }
    for (const check of rowChecks) yield [end, await check.unrecorded()];
    yield [end, await snapshotDifferences(journal, end)];
    for await (const { uuid, follower, cause } of setAside.all())
      yield [end, [{ in: 'set-aside', about: uuid, what: `${follower} cannot handle it: ${cause}` }]];
    for await (const chunk of chunksOf(this.referenced.required, BLOCKS_AT_ONCE)) {
      const found = await Promise.all(chunk.map(([address, holder]) => this.checkBlock(address, holder)));
      yield [end, found.flat()];
    }
  }

  private async collectBlocks(state: State): Promise<Difference[]> {
    try {
      await this.referenced.add(state);
      return [];
    } catch (error) {
      if (!isPermanent(error)) throw error;
      return [{ in: 'blocks', about: state.uuid, what: `its blocks cannot be listed: ${messageOf(error)}` }];
    }
  }

  private async checkBlock(address: string, holder: string): Promise<Difference[]> {
    const condition = await this.conditionOf(address);
    if (condition === 'intact') return [];
    if (condition === 'missing' && !(await this.referenced.isStillRequired(address))) return [];
    return [{ in: 'blocks', about: address, what: `it is ${condition}, and ${holder} needs it` }];
  }

  private async conditionOf(address: string): Promise<'intact' | 'missing' | 'damaged'> {
    const { blocks } = this.stores;
    if (this.quick) return (await blocks.has(address)) ? 'intact' : 'missing';
    const md5 = createHash('md5');
    try {
      for await (const chunk of blocks.read(address)) md5.update(chunk);
    } catch (error) {
      return isRefusal(error, 'not-found') ? 'missing' : 'damaged';
    }
    return address.startsWith(md5.digest('hex')) ? 'intact' : 'damaged';
  }
}

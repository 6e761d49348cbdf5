import { inParallel } from '@reprise/platform';
import type { BlockStore } from './block-store';
import { listedIn, type Marks } from './marks';

const AT_ONCE = 8;
const BATCH = 500;

export interface Tally {
  blocks: number;
  bytes: number;
}

export interface Swept {
  removed: Tally;
  /** Held by an object. */
  needed: Tally;
  /** Held by nothing, but written or renewed too lately to be given up. */
  recent: Tally;
}

export interface SweepOrder {
  /** In milliseconds. A block that was written or renewed after this stays, with whatever it lists. */
  idleSince: number;
  dryRun: boolean;
  /** Called before each batch of removals, to bring the marks up to date. It may throw, to stop the sweep. */
  catchUp(): Promise<void>;
}

/**
 * Removes the idle blocks that are not marked. A manifest goes before the blocks that it lists, and
 * spares them if it turns out to be wanted. So whoever renews a manifest has renewed all of its
 * content, and a sweep that is cut short leaves no manifest without its blocks.
 */
export function sweep(store: BlockStore, marks: Marks, order: SweepOrder): Promise<Swept> {
  return new Sweep(store, marks, order).run();
}

class Sweep {
  private readonly spared = new Set<string>();
  private readonly swept: Swept = {
    removed: { blocks: 0, bytes: 0 },
    needed: { blocks: 0, bytes: 0 },
    recent: { blocks: 0, bytes: 0 },
  };

  constructor(
    private readonly store: BlockStore,
    private readonly marks: Marks,
    private readonly order: SweepOrder,
  ) {}

  async run(): Promise<Swept> {
    const [marked, unmarked]: [string[], string[]] = [[], []];
    for await (const address of this.store.list())
      (this.marks.has(address) ? marked : unmarked).push(address);
    await inParallel(marked, AT_ONCE, async (address) => {
      this.count('needed', address);
      // Marked as somebody's file, it may have been renewed as somebody else's manifest.
      if (!(await this.store.isIdle(address, this.order.idleSince))) await this.spareListedBy(address);
    });

    const manifests = new Set<string>();
    const data: string[] = [];
    await inParallel(unmarked, AT_ONCE, async (address) => {
      if ((await this.listedBy(address)).size > 0) manifests.add(address);
      else data.push(address);
    });
    // A file may itself be a manifest, so they go in rounds, the outermost first.
    while (manifests.size > 0) {
      const round = await this.outermost(manifests);
      if (round.length === 0) return this.swept;
      await this.removeAll(round, true);
      for (const address of round) manifests.delete(address);
    }
    await this.removeAll(data, false);
    return this.swept;
  }

  private async outermost(manifests: Set<string>): Promise<string[]> {
    const outer = new Set(manifests);
    await inParallel(manifests, AT_ONCE, async (address) => {
      for (const block of await this.listedBy(address)) outer.delete(block);
    });
    return [...outer];
  }

  private async removeAll(addresses: string[], areManifests: boolean): Promise<void> {
    for (let start = 0; start < addresses.length; start += BATCH) {
      await this.order.catchUp();
      await inParallel(addresses.slice(start, start + BATCH), AT_ONCE, async (address) => {
        const fate = await this.remove(address);
        this.count(fate, address);
        if (fate !== 'removed' && areManifests) await this.spareListedBy(address);
      });
    }
  }

  private async remove(address: string): Promise<keyof Swept> {
    if (this.marks.has(address)) return 'needed';
    if (this.spared.has(address)) return 'recent';
    const { dryRun, idleSince } = this.order;
    const gone = await (dryRun
      ? this.store.isIdle(address, idleSince)
      : this.store.remove(address, idleSince));
    return gone ? 'removed' : 'recent';
  }

  private async spareListedBy(address: string): Promise<void> {
    for (const block of await this.listedBy(address)) this.spared.add(block);
  }

  private async listedBy(address: string): Promise<Set<string>> {
    return (await listedIn(this.store, address)) ?? new Set();
  }

  private count(fate: keyof Swept, address: string): void {
    this.swept[fate].blocks++;
    this.swept[fate].bytes += Number(address.slice(33));
  }
}

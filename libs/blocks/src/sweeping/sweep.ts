import { inParallel } from '@reprise/platform';
import type { BlockStore } from '../store/block-store';
import { listedIn, type Marks } from './marks';

const AT_ONCE = 8;
const BATCH = 500;

export interface Tally {
  blocks: number;
  bytes: number;
}

export interface SweepResult {
  removed: Tally;
  /** Held by an object. */
  needed: Tally;
  /** Held by nothing, but written or renewed too recently to be removed. */
  recent: Tally;
}

export interface SweepOptions {
  /** In milliseconds. A block that was written or renewed after this stays, with whatever it lists. */
  idleSince: number;
  dryRun: boolean;
  /** Called before each batch of removals, to bring the marks up to date. It may throw, to stop the sweep. */
  catchUp(): Promise<void>;
}

/**
 * Removes the idle blocks that are not marked. A manifest is removed before the blocks that it lists, and
 * if the manifest stays, so do they. So renewing a manifest renews all of its
 * content, and a sweep that is cut short leaves no manifest without its blocks.
 */
export function sweep(store: BlockStore, marks: Marks, options: SweepOptions): Promise<SweepResult> {
  return new Sweep(store, marks, options).run();
}

class Sweep {
  private readonly keptByManifest = new Set<string>();
  private readonly result: SweepResult = {
    removed: { blocks: 0, bytes: 0 },
    needed: { blocks: 0, bytes: 0 },
    recent: { blocks: 0, bytes: 0 },
  };

  constructor(
    private readonly store: BlockStore,
    private readonly marks: Marks,
    private readonly options: SweepOptions,
  ) {}

  async run(): Promise<SweepResult> {
    const [marked, unmarked]: [string[], string[]] = [[], []];
    for await (const address of this.store.list())
      (this.marks.has(address) ? marked : unmarked).push(address);
    await inParallel(marked, AT_ONCE, async (address) => {
      this.count('needed', address);
      // A block that is marked as one user's file may have been renewed as another user's manifest.
      if (!(await this.store.isIdle(address, this.options.idleSince))) await this.keepListedBy(address);
    });

    const manifests = new Set<string>();
    const data: string[] = [];
    await inParallel(unmarked, AT_ONCE, async (address) => {
      if ((await this.listedBy(address)).size > 0) manifests.add(address);
      else data.push(address);
    });
    // A file may itself be a manifest, so manifests are removed in rounds, the outermost first.
    while (manifests.size > 0) {
      const round = await this.outermost(manifests);
      if (round.length === 0) return this.result;
      await this.removeAll(round, true);
      for (const address of round) manifests.delete(address);
    }
    await this.removeAll(data, false);
    return this.result;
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
      await this.options.catchUp();
      await inParallel(addresses.slice(start, start + BATCH), AT_ONCE, async (address) => {
        const outcome = await this.remove(address);
        this.count(outcome, address);
        if (outcome !== 'removed' && areManifests) await this.keepListedBy(address);
      });
    }
  }

  private async remove(address: string): Promise<keyof SweepResult> {
    if (this.marks.has(address)) return 'needed';
    if (this.keptByManifest.has(address)) return 'recent';
    const { dryRun, idleSince } = this.options;
    const gone = await (dryRun
      ? this.store.isIdle(address, idleSince)
      : this.store.remove(address, idleSince));
    return gone ? 'removed' : 'recent';
  }

  private async keepListedBy(address: string): Promise<void> {
    for (const block of await this.listedBy(address)) this.keptByManifest.add(block);
  }

  private async listedBy(address: string): Promise<Set<string>> {
    return (await listedIn(this.store, address)) ?? new Set();
  }

  private count(outcome: keyof SweepResult, address: string): void {
    this.result[outcome].blocks++;
    this.result[outcome].bytes += Number(address.slice(33));
  }
}

import type { Db } from 'mongodb';
import { LOOKUPS } from '../lookups/lookup-generation';
import { LISTS } from '../lists/list-generation';
import { dropUnusedGenerations, pointersOf } from '../generations/registry';
import { DURABLY } from '../generations/versioned-rows';

/** The first release's only read model. Its projector drops any collection of this name that it does not know. */
const FIRST_RELEASE = { name: 'views', layout: undefined };

/** Another release's layout is given up once it has been behind the log, and not moved, for this many grace periods. */
const STALLED_GRACE_PERIODS = 10;

/** Drops the generations that nobody uses: those that were replaced, and those of releases that have gone. */
export class GenerationCleaner {
  /** For each live generation of another layout that is behind the log: where it stands, and since when. */
  private stalled = new Map<string, { position: number; since: number }>();

  constructor(
    private readonly db: Db,
    private readonly graceMs: number,
  ) {}

  /** @param head The position of the log's last event. */
  async sweep(head: number): Promise<void> {
    const now = performance.now();
    const stalled: typeof this.stalled = new Map();
    for (const { name, layout } of [LOOKUPS, LISTS, FIRST_RELEASE]) {
      const pointers = pointersOf(this.db, name);
      for (const { _id, generation, position } of await pointers.find().toArray()) {
        if (_id === layout || generation === undefined || position >= head) continue;
        const before = this.stalled.get(`${name}.${generation}`);
        const since = before?.position === position ? before.since : now;
        stalled.set(`${name}.${generation}`, { position, since });
        if (now - since < STALLED_GRACE_PERIODS * this.graceMs) continue;
        const kept = { generation, until: Date.now() + this.graceMs };
        await pointers.updateOne(
          { _id, generation, position },
          { $unset: { generation: true }, $push: { kept } },
          DURABLY,
        );
      }
      await dropUnusedGenerations(this.db, name);
    }
    this.stalled = stalled;
  }
}

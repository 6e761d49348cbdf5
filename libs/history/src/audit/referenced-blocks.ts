import { Marks, type BlockStore } from '@reprise/blocks';
import { referencesOf, kindOf, timestampOf, type Kind, type State } from '@reprise/domain';
import type { Journal } from '@reprise/event-log';

/** Collects the addresses of the blocks that objects hold. */
export class ReferencedBlocks {
  /** The blocks that must be stored, each with the UUID of the first object that was found to need it. */
  readonly required = new Map<string, string>();
  /** The blocks that are kept if they are stored. */
  readonly mentioned = new Set<string>();
  /** Many objects hold the same content, whose manifest is read once. */
  private readonly seen = new Set<string>();

  constructor(
    private readonly blocks: BlockStore,
    private readonly journal: Journal,
  ) {}

  async add(state: State): Promise<void> {
    const fresh = referencesOf(state, timestampOf(Date.now())).filter(
      ({ address, as }) => this.seen.size < this.seen.add(`${as} ${address}`).size,
    );
    const marks = new Marks(this.blocks);
    await marks.add(fresh);
    for (const address of marks.required)
      if (!this.required.has(address)) this.required.set(address, state.uuid);
    for (const address of marks.mentioned) this.mentioned.add(address);
  }

  /** Asks again about a block that is missing: its object may have let it go, and garbage collection removed it. */
  async isStillRequired(address: string): Promise<boolean> {
    const holder = this.required.get(address);
    if (!holder) return false;
    await this.journal.sync();
    const state = await this.journal.load(kindOf(holder) as Kind, holder);
    const marks = new Marks(this.blocks);
    if (state) await marks.add(referencesOf(state, timestampOf(Date.now())));
    return marks.required.has(address);
  }
}

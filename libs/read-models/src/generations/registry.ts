import { MongoServerError, type Collection, type Db } from 'mongodb';
import { randomText } from '@reprise/platform';
import { LAYOUT } from '../rows/indexes';
import { Generation, PREFIX, viewCollections } from './generation';

const NO_SUCH_COLLECTION = 26;
const DURABLY = { writeConcern: { w: 'majority', journal: true } } as const;

interface Pointer {
  _id: 'live';
  /** Absent until the first generation has been made. */
  generation?: string;
  layout: number;
  position: number;
  /** Generations that are not live and are still in use: being built, or read by calls under way. */
  kept: { generation: string; until: number }[];
}

export interface Checkpoint {
  generation: Generation;
  /** The generation holds every event up to here. */
  position: number;
  /** False if a release with other rows or indexes built it. */
  current: boolean;
}

/**
 * The one document that says which generation is live, and how far it has come. Every other
 * generation lasts only while someone keeps it, so a builder that dies leaves nothing behind.
 */
export class Registry {
  private readonly pointers: Collection<Pointer>;

  constructor(private readonly db: Db) {
    this.pointers = db.collection<Pointer>(`${PREFIX}registry`);
  }

  async live(): Promise<Checkpoint | undefined> {
    const pointer = await this.pointers.findOne({ _id: 'live' });
    if (!pointer?.generation) return undefined;
    return {
      generation: this.named(pointer.generation),
      position: pointer.position,
      current: pointer.layout === LAYOUT,
    };
  }

  named(id: string): Generation {
    return new Generation(this.db, id);
  }

  async createGeneration(keepMs: number): Promise<Generation> {
    const generation = this.named(randomText(8));
    const kept = { generation: generation.id, until: Date.now() + keepMs };
    await this.pointers.updateOne({ _id: 'live' }, { $push: { kept } }, { ...DURABLY, upsert: true });
    return generation;
  }

  /** Keeps a generation that is being built for longer. False if it has been given up. */
  async keep({ id }: Generation, keepMs: number): Promise<boolean> {
    const { matchedCount } = await this.pointers.updateOne(
      { _id: 'live', 'kept.generation': id },
      { $max: { 'kept.$.until': Date.now() + keepMs } },
    );
    return matchedCount === 1;
  }

  /** Drops a generation now, unless it is live. */
  async abandon({ id }: Generation): Promise<void> {
    await this.pointers.updateOne({ _id: 'live' }, { $pull: { kept: { generation: id } } });
    await this.sweep();
  }

  /** False if the generation is no longer the live one. Losing this write only repeats some work. */
  async advance(generation: Generation, position: number): Promise<boolean> {
    const live = { _id: 'live', generation: generation.id } as const;
    const { matchedCount } = await this.pointers.updateOne(
      live,
      { $max: { position } },
      { writeConcern: { w: 1 } },
    );
    return matchedCount === 1;
  }

  /**
   * Makes `next` live in place of `previous`, which is kept for its readers: a collection that has
   * been dropped would tell them that nothing matches. False if another projector replaced
   * `previous` first, or `next` has been given up.
   */
  async switchOver(
    previous: Generation | undefined,
    next: Generation,
    position: number,
    keepMs: number,
  ): Promise<boolean> {
    const retired = previous ? [{ generation: previous.id, until: Date.now() + keepMs }] : [];
    const others = { $filter: { input: '$kept', cond: { $ne: ['$$this.generation', next.id] } } };
    const { matchedCount } = await this.pointers.updateOne(
      { _id: 'live', generation: previous?.id ?? { $exists: false }, 'kept.generation': next.id },
      [
        {
          $set: { generation: next.id, layout: LAYOUT, position, kept: { $concatArrays: [others, retired] } },
        },
      ],
      DURABLY,
    );
    return matchedCount === 1;
  }

  /** Drops every generation that is neither live nor kept. */
  async sweep(): Promise<void> {
    // Listed first: a generation is kept before it has a collection, so none that is in use is missed below.
    const names = (await viewCollections(this.db)).filter((name) => name !== this.pointers.collectionName);
    const pointer = await this.pointers.findOneAndUpdate(
      { _id: 'live' },
      { $pull: { kept: { until: { $lt: Date.now() } } } },
      { ...DURABLY, returnDocument: 'after' },
    );
    if (!pointer) return;
    const used = [pointer.generation, ...(pointer.kept ?? []).map(({ generation }) => generation)];
    for (const name of names) {
      if (used.includes(name.slice(PREFIX.length).split('.')[0])) continue;
      await this.db.dropCollection(name).catch((error: unknown) => {
        if (!(error instanceof MongoServerError) || error.code !== NO_SUCH_COLLECTION) throw error;
      });
    }
  }
}

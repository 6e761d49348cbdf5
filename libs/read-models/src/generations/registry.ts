import type { Collection, Db } from 'mongodb';
import { randomText } from '@reprise/platform';
import type { Generation, ReadModel } from './generation';
import { collectionsOf, DURABLY, unlessMissing } from './versioned-rows';

/** What a registry says about one layout. */
export interface Pointer {
  /** The layout. The first release had one pointer for all layouts, called `live`. */
  _id: number | 'live';
  /** Absent until the first generation has been made. */
  generation?: string;
  position: number;
  /** Generations that are not live and are still in use: being built, or read by calls under way. */
  kept: { generation: string; until: number }[];
}

export interface Checkpoint<G> {
  generation: G;
  /** The generation holds every event up to here. */
  position: number;
}

export const pointersOf = (db: Db, model: string): Collection<Pointer> =>
  db.collection<Pointer>(`${model}.registry`);

export const newGenerationId = (): string => randomText(8);

/**
 * Says which generation of a read model is live in this release's layout, and how far it has come. Every
 * other generation is dropped unless a projector keeps renewing it, so a projector that dies leaves nothing behind.
 */
export class Registry<G extends Generation> {
  private readonly pointers: Collection<Pointer>;
  private readonly own: { _id: number };

  constructor(
    private readonly db: Db,
    readonly model: ReadModel<G>,
  ) {
    this.pointers = pointersOf(db, model.name);
    this.own = { _id: model.layout };
  }

  async live(): Promise<Checkpoint<G> | undefined> {
    const pointer = await this.pointers.findOne(this.own);
    if (!pointer?.generation) return undefined;
    return { generation: this.named(pointer.generation), position: pointer.position };
  }

  named(id: string): G {
    return this.model.generation(this.db, id);
  }

  async createGeneration(keepMs: number, id = newGenerationId()): Promise<G> {
    const kept = { generation: id, until: Date.now() + keepMs };
    await this.pointers.updateOne(this.own, { $push: { kept } }, { ...DURABLY, upsert: true });
    return this.named(id);
  }

  /** Keeps a generation that is being built for longer. False if it has been given up. */
  async keep({ id }: Generation, keepMs: number): Promise<boolean> {
    const { matchedCount } = await this.pointers.updateOne(
      { ...this.own, 'kept.generation': id },
      { $max: { 'kept.$.until': Date.now() + keepMs } },
    );
    return matchedCount === 1;
  }

  /** Drops a generation now, unless it is live. */
  async abandon({ id }: Generation): Promise<void> {
    await this.pointers.updateOne(this.own, { $pull: { kept: { generation: id } } });
    await dropUnusedGenerations(this.db, this.model.name);
  }

  /** False if the generation is no longer the live one. Losing this write only repeats some work. */
  async advance({ id }: Generation, position: number): Promise<boolean> {
    const { matchedCount } = await this.pointers.updateOne(
      { ...this.own, generation: id },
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
      { ...this.own, generation: previous?.id ?? { $exists: false }, 'kept.generation': next.id },
      [{ $set: { generation: next.id, position, kept: { $concatArrays: [others, retired] } } }],
      DURABLY,
    );
    return matchedCount === 1;
  }
}

/** Drops each generation of a read model that is neither live nor kept in any layout. */
export async function dropUnusedGenerations(db: Db, model: string): Promise<void> {
  const pointers = pointersOf(db, model);
  // Listed first: a generation is kept before it has a collection, so none that is in use is missed below.
  const names = (await collectionsOf(db, model)).filter((name) => name !== pointers.collectionName);
  if (names.length === 0) return;
  await pointers.updateMany({}, { $pull: { kept: { until: { $lt: Date.now() } } } }, DURABLY);
  const all = await pointers.find().toArray();
  if (all.length === 0) return;
  const used = all.flatMap(({ generation, kept = [] }) => [
    generation,
    ...kept.map((each) => each.generation),
  ]);
  for (const name of names)
    if (!used.includes(name.split('.')[1])) await db.dropCollection(name).catch(unlessMissing);
}

import { MongoServerError, type Collection, type Db } from 'mongodb';
import { randomText } from '@reprise/platform';
import { LAYOUT } from '../rows/indexes';
import { Generation, PREFIX } from './generation';

interface Pointer {
  _id: 'live';
  generation: string;
  layout: number;
  position: number;
}

export interface Checkpoint {
  generation: Generation;
  /** The generation holds every event up to here. */
  position: number;
  /** False if a release with other rows or indexes built it. */
  current: boolean;
}

/** The one document that says which generation is live, and how far it has come. */
export class Registry {
  private readonly pointers: Collection<Pointer>;

  constructor(private readonly db: Db) {
    this.pointers = db.collection<Pointer>(`${PREFIX}registry`);
  }

  async live(): Promise<Checkpoint | undefined> {
    const pointer = await this.pointers.findOne({ _id: 'live' });
    if (!pointer) return undefined;
    return {
      generation: new Generation(this.db, pointer.generation),
      position: pointer.position,
      current: pointer.layout === LAYOUT,
    };
  }

  async createGeneration(): Promise<Generation> {
    const generation = new Generation(this.db, randomText(8));
    await generation.create();
    return generation;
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

  /** Makes `next` live in place of `previous`. False if another projector replaced `previous` first. */
  async switchOver(previous: Generation | undefined, next: Generation, position: number): Promise<boolean> {
    try {
      await this.pointers.replaceOne(
        { _id: 'live', generation: previous?.id ?? '' },
        { generation: next.id, layout: LAYOUT, position },
        { upsert: true, writeConcern: { w: 'majority', journal: true } },
      );
      return true;
    } catch (error) {
      if (error instanceof MongoServerError && error.code === 11000) return false;
      throw error;
    }
  }
}

import type { ListGeneration } from '../lists/list-generation';
import type { Row } from '../lists/list-row';

export type Lifespan = Pick<Row, '_id' | 'born' | 'changed'>;

/** A user's containers that were made after `bornAfter` and changed after `changedAfter`, the oldest first. */
export function lifespans(
  generation: ListGeneration,
  user: string,
  { bornAfter, changedAfter, limit }: { bornAfter: number; changedAfter: number; limit: number },
): Promise<Lifespan[]> {
  const condition = { audience: user, born: { $gt: bornAfter }, changed: { $gt: changedAfter } };
  return generation
    .rows('container')
    .find(condition, { projection: { born: 1, changed: 1 }, sort: { born: 1 }, limit })
    .toArray();
}

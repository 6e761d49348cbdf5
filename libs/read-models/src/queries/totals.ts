import { LRUCache } from 'lru-cache';
import type { ListGeneration } from '../lists/list-generation';
import { LIST_OPTIONS } from './list-page';

/** The requests that an audience had at a position. */
interface Total {
  position: number;
  count: number;
}

/**
 * Counts all of an audience's requests without going through all of them. A request leaves its
 * audience only by being deleted. So until a request is deleted, only the new requests need counting.
 */
export class RequestTotals {
  private readonly known = new LRUCache<string, Total>({ max: 10_000 });

  /**
   * @param position A position that the generation has reached.
   * @param lastDeletion A position after which no request has been deleted.
   */
  async count(
    generation: ListGeneration,
    audience: string,
    position: number,
    lastDeletion: number,
  ): Promise<number> {
    const last = this.known.get(audience);
    const base = last && last.position >= lastDeletion ? last : { position: 0, count: 0 };
    const since = { $gt: base.position };
    const pipeline = [
      { $match: { audience, changed: since, born: since } },
      { $group: { _id: { $lte: ['$born', position] }, count: { $sum: 1 } } },
    ];
    const options = { ...LIST_OPTIONS, hint: { audience: 1, changed: 1, born: 1, _id: 1 } };
    const groups = await generation
      .rows('request')
      .aggregate<{ _id: boolean; count: number }>(pipeline, options)
      .toArray();
    // Rows past the position may still have gaps between them, so they are counted again next time.
    const [settled, ahead] = [true, false].map(
      (side) => groups.find(({ _id }) => _id === side)?.count ?? 0,
    ) as [number, number];
    if (position >= base.position) this.known.set(audience, { position, count: base.count + settled });
    return base.count + settled + ahead;
  }
}

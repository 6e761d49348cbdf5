/**
 * Finds the item with the least score, again and again, while scores only rise. An old score is then a
 * lower bound, so only an item that seems to be the best has to be scored again.
 */
export class Ranking<Item> {
  private readonly scores: number[];

  /** @param scoreOf Infinity rules an item out. */
  constructor(
    private readonly items: Item[],
    private readonly scoreOf: (item: Item) => number,
  ) {
    this.scores = items.map(scoreOf);
  }

  /** Of equals, the first. */
  best(): Item | undefined {
    for (const { scores } = this; ;) {
      let [index, least] = [-1, Infinity];
      for (let other = 0; other < scores.length; other++) {
        if ((scores[other] as number) >= least) continue;
        index = other;
        least = scores[other] as number;
      }
      const item = this.items[index];
      if (item === undefined) return undefined;
      scores[index] = this.scoreOf(item);
      if (scores[index] === least) return item;
    }
  }
}

/** A binary heap. It gives out first the item that `compare` would sort first. */
export class Heap<Item> {
  private readonly items: Item[] = [];

  constructor(private readonly compare: (a: Item, b: Item) => number) {}

  push(item: Item): void {
    const { items } = this;
    let index = items.length;
    while (index > 0) {
      const parent = (index - 1) >> 1;
      if (this.compare(items[parent] as Item, item) <= 0) break;
      items[index] = items[parent] as Item;
      index = parent;
    }
    items[index] = item;
  }

  peek(): Item | undefined {
    return this.items[0];
  }

  pop(): Item | undefined {
    const { items } = this;
    const [first, last] = [items[0], items.pop()];
    if (last === undefined || items.length === 0) return first;
    let index = 0;
    for (let child = 1; child < items.length; child = 2 * index + 1) {
      if (child + 1 < items.length && this.compare(items[child + 1] as Item, items[child] as Item) < 0)
        child++;
      if (this.compare(last, items[child] as Item) <= 0) break;
      items[index] = items[child] as Item;
      index = child;
    }
    items[index] = last;
    return first;
  }
}

interface Batch<Item, Result> {
  items: Item[];
  done: Promise<Result>;
}

/**
 * Runs one batch at a time for each key. What is added while a batch runs goes into the next, so a
 * caller's result always comes from work that began after its call.
 */
export class Batcher<Item, Result = void> {
  private readonly open = new Map<string, Batch<Item, Result>>();
  private readonly last = new Map<string, Promise<unknown>>();

  constructor(
    private readonly run: (items: Item[], key: string) => Promise<Result>,
    private readonly maxItems = Infinity,
  ) {}

  add(key: string, item: Item): Promise<Result> {
    const open = this.open.get(key);
    const batch = open && open.items.length < this.maxItems ? open : this.enqueue(key);
    batch.items.push(item);
    return batch.done;
  }

  private enqueue(key: string): Batch<Item, Result> {
    const items: Item[] = [];
    const done = (this.last.get(key) ?? Promise.resolve()).then(() => {
      if (this.open.get(key)?.items === items) this.open.delete(key);
      return this.run(items, key);
    });
    const forget = (): void => {
      if (this.last.get(key) === settled) this.last.delete(key);
    };
    const settled: Promise<void> = done.then(forget, forget);
    const batch = { items, done };
    this.last.set(key, settled);
    this.open.set(key, batch);
    return batch;
  }
}

/** Lets callers that arrive together share one run of `work`. A caller never joins a run that has already begun. */
export function coalesced<Result>(work: () => Promise<Result>): () => Promise<Result> {
  const batcher = new Batcher<null, Result>(work);
  return () => batcher.add('', null);
}

interface Queue {
  taken: number;
  waiting: (() => void)[];
}

/** Lets each key have a few turns at a time. A key's further callers wait in order, and delay no other key. */
export class KeyedLimiter {
  private readonly queues = new Map<string, Queue>();

  constructor(private readonly turns: number) {}

  waiting(key: string): number {
    return this.queues.get(key)?.waiting.length ?? 0;
  }

  /** Resolves with the function that ends the turn. A second call of that function does nothing. */
  async take(key: string): Promise<() => void> {
    const queue = this.queues.get(key) ?? { taken: 0, waiting: [] };
    this.queues.set(key, queue);
    if (queue.taken < this.turns) queue.taken++;
    else await new Promise<void>((resolve) => queue.waiting.push(resolve));

    let ended = false;
    return () => {
      if (ended) return;
      ended = true;
      const next = queue.waiting.shift();
      // Yield to the event loop, so that other keys' input is read before this key's next turn.
      if (next) setImmediate(next);
      else if (--queue.taken === 0) this.queues.delete(key);
    };
  }
}

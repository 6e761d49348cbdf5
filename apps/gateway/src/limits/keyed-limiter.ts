interface Line {
  taken: number;
  waiting: (() => void)[];
}

/** Lets each key have a few turns at a time. Its further callers wait in order, and hold up no other key. */
export class KeyedLimiter {
  private readonly lines = new Map<string, Line>();

  constructor(private readonly turns: number) {}

  /** Resolves with the function that ends the turn. Calling that again does nothing. */
  async take(key: string): Promise<() => void> {
    const line = this.lines.get(key) ?? { taken: 0, waiting: [] };
    this.lines.set(key, line);
    if (line.taken < this.turns) line.taken++;
    else await new Promise<void>((resolve) => line.waiting.push(resolve));

    let ended = false;
    return () => {
      if (ended) return;
      ended = true;
      const next = line.waiting.shift();
      // Other keys' input is read before this key's next turn begins.
      if (next) setImmediate(next);
      else if (--line.taken === 0) this.lines.delete(key);
    };
  }
}

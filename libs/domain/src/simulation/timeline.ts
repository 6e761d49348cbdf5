import { Heap } from '../scheduling/heap';

interface Entry {
  at: number;
  rank: number;
  serial: number;
  act: () => void;
}

/** The simulated clock, and what is due on it. */
export class Timeline {
  now = 0;
  private readonly due = new Heap<Entry>((a, b) => a.at - b.at || a.rank - b.rank || a.serial - b.serial);
  private serial = 0;

  /** Of the acts that are due at one time, the lower `rank` goes first. An act that is due at Infinity never comes. */
  at(time: number, act: () => void, rank = 0): void {
    if (time < Infinity) this.due.push({ at: Math.max(time, this.now), rank, serial: this.serial++, act });
  }

  after(delay: number, act: () => void, rank?: number): void {
    this.at(this.now + delay, act, rank);
  }

  /** Goes through a list that is in order of time, with only its next item on the timeline. */
  each<Item>(items: Item[], timeOf: (item: Item) => number, act: (item: Item) => void, from = 0): void {
    const item = items[from];
    if (item === undefined) return;
    this.at(timeOf(item), () => {
      this.each(items, timeOf, act, from + 1);
      act(item);
    });
  }

  /** Does the next act. False if there is none. */
  step(): boolean {
    const next = this.due.pop();
    if (!next) return false;
    this.now = next.at;
    next.act();
    return true;
  }
}

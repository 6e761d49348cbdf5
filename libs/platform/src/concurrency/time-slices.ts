import { setImmediate } from 'node:timers/promises';

/** Divides a long computation into slices, between which the process does its other work. */
export class TimeSlices {
  private began = performance.now();

  constructor(private readonly sliceMs = 5) {}

  /** Whether the slice is over. If it is, the next one begins. */
  isOver(): boolean {
    const now = performance.now();
    if (now - this.began < this.sliceMs) return false;
    this.began = now;
    return true;
  }

  async pause(): Promise<void> {
    await setImmediate();
    this.began = performance.now();
  }

  /** Takes the steps of a generator to its end, and pauses after each slice. */
  async finish<Result>(steps: Iterator<unknown, Result>): Promise<Result> {
    for (;;) {
      const step = steps.next();
      if (step.done) return step.value;
      if (this.isOver()) await this.pause();
    }
  }
}

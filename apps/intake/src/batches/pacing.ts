import { setImmediate } from 'node:timers/promises';

const SLICE_MS = 5;

/** Gives the items, and lets the process serve others whenever the loop over them has run for a few milliseconds. */
export async function* paced<T>(items: Iterable<T>): AsyncGenerator<T> {
  let began = performance.now();
  for (const item of items) {
    yield item;
    if (performance.now() - began < SLICE_MS) continue;
    await setImmediate();
    began = performance.now();
  }
}

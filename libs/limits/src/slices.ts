import { setImmediate } from 'node:timers/promises';

const SLICE_MS = 10;
/** Computations that need more slices than this go on one at a time, because each may build much in memory. */
const SLICES_SIDE_BY_SIDE = 5;

let lastLong: Promise<unknown> = Promise.resolve();

async function runSlices<T>(steps: Generator<void, T>, slices: number): Promise<IteratorResult<void, T>> {
  for (let left = slices, began = performance.now(); ;) {
    const step = steps.next();
    if (step.done) return step;
    if (performance.now() - began < SLICE_MS) continue;
    if (--left === 0) return step;
    await setImmediate();
    began = performance.now();
  }
}

/** Runs a computation that yields wherever it may be paused, and lets the process serve others every few milliseconds. */
export async function inSlices<T>(steps: Generator<void, T>): Promise<T> {
  const step = await runSlices(steps, SLICES_SIDE_BY_SIDE);
  if (step.done) return step.value;
  const long = lastLong.then(() => runSlices(steps, Infinity));
  lastLong = long.then(
    () => undefined,
    () => undefined,
  );
  return (await long).value as T;
}

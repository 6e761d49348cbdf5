import { setImmediate } from 'node:timers/promises';

const SLICE_MS = 10;
/** Computations that need more slices than this continue one at a time, because each may build much in memory. */
const CONCURRENT_SLICES = 5;

let longQueue: Promise<unknown> = Promise.resolve();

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
  const step = await runSlices(steps, CONCURRENT_SLICES);
  if (step.done) return step.value;
  const long = longQueue.then(() => runSlices(steps, Infinity));
  longQueue = long.then(
    () => undefined,
    () => undefined,
  );
  return (await long).value as T;
}

import { Batcher } from '@reprise/platform';

/** Runs tasks one at a time for each key, in the order of the calls. */
export class KeyedMutex {
  private readonly queue = new Batcher<() => Promise<unknown>, unknown>(async ([task]) => task?.(), 1);

  run<T>(key: string, task: () => Promise<T>): Promise<T> {
    return this.queue.add(key, task) as Promise<T>;
  }
}

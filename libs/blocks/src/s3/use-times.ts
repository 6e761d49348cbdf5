import { isHash } from '@reprise/domain';
import { ABANDONED_MS } from '../store/block-store';
import type { Bucket } from './bucket';

const MINUTE_MS = 60_000;

/**
 * When blocks were stored or renewed. An object's own time cannot be set, so each use leaves an empty
 * object, `uses/ADDRESS/TIME`. As the time is in the key, deleting an old use never deletes a new use.
 */
export class UseTimes {
  constructor(private readonly bucket: Bucket) {}

  /** The time is rounded up, so that a block in constant use gets one object a minute. */
  record(address: string): Promise<void> {
    return this.bucket.putEmpty(`uses/${address}/${Math.ceil(Date.now() / MINUTE_MS) * MINUTE_MS}`);
  }

  /** A block's times of use, in milliseconds. */
  async of(address: string): Promise<number[]> {
    const times: number[] = [];
    for await (const time of this.bucket.list(`uses/${address}/`)) times.push(Number(time));
    return times.filter(Number.isInteger);
  }

  async isUsed(address: string, since: number): Promise<boolean> {
    return (await this.of(address)).some((time) => time >= since);
  }

  async forget(address: string, times: number[]): Promise<void> {
    for (const time of times) await this.bucket.delete(`uses/${address}/${time}`);
  }

  /** Deletes all but the last use of each block. Deletes that too if the block is missing and the use is old. */
  async prune(stored: Set<string>): Promise<void> {
    let previous = { address: '', time: 0 };
    for await (const key of this.bucket.list('uses/')) {
      const [address = '', text] = key.split('/');
      const time = Number(text);
      if (!isHash(address) || !Number.isInteger(time)) continue;
      if (address === previous.address) await this.forget(address, [Math.min(previous.time, time)]);
      if (!stored.has(address) && time < Date.now() - ABANDONED_MS) await this.forget(address, [time]);
      previous = { address, time: address === previous.address ? Math.max(previous.time, time) : time };
    }
  }
}

import { LRUCache } from 'lru-cache';

const MAX_BUCKETS = 20_000;

interface Bucket {
  left: number;
  at: number;
}

/** A token bucket for each key. Times are in milliseconds. The buckets that were used longest ago are forgotten. */
export class TokenBuckets {
  private readonly buckets = new LRUCache<string, Bucket>({ max: MAX_BUCKETS });

  /** A key that has been quiet may spend `burstSeconds` of its allowance at once. */
  constructor(
    private readonly perSecond: number,
    private readonly burstSeconds: number,
  ) {}

  /** Counts one call, unless the bucket is empty. */
  take(key: string, at: number): boolean {
    let bucket = this.refilled(key, at);
    if (!bucket) this.buckets.set(key, (bucket = { left: this.perSecond * this.burstSeconds, at }));
    if (bucket.left < 1) return false;
    bucket.left--;
    return true;
  }

  isEmpty(key: string, at: number): boolean {
    return (this.refilled(key, at)?.left ?? 1) < 1;
  }

  private refilled(key: string, at: number): Bucket | undefined {
    const bucket = this.buckets.get(key);
    if (bucket && at > bucket.at) {
      const earned = ((at - bucket.at) / 1000) * this.perSecond;
      bucket.left = Math.min(this.perSecond * this.burstSeconds, bucket.left + earned);
      bucket.at = at;
    }
    return bucket;
  }
}

import type { Container } from '../containers/container';
import { digestOf } from '../values/json';
import { firstOf, indexIn, shapeOf, type Bucket, type Shape, type Waiting } from './bucket';
import { BucketIndex } from './bucket-index';

export { byQueueOrder, shapeOf, type Bucket, type Shape, type Waiting } from './bucket';
export { WatchedMap } from './watched-map';

/** The containers that wait for capacity, in one sorted bucket for each shape, with an index of the buckets. */
export class Queue {
  readonly index = new BucketIndex();
  private readonly byShape = new Map<string, Bucket>();
  private readonly entries = new Map<string, { key: string; entry: Waiting }>();
  private bucketsMade = 0;

  get size(): number {
    return this.entries.size;
  }

  buckets(): Iterable<Bucket> {
    return this.byShape.values();
  }

  /** Adds, moves or removes a container, as its state demands. */
  update(container: Container): void {
    this.remove(container.uuid);
    if (container.status !== 'Queued' || container.priority === 0) return;
    const shape = shapeOf(container);
    const key = keyOf(shape);
    const { uuid, priority, scheduling, createdPosition: since } = container;
    const entry = { uuid, priority, size: scheduling.size, since };
    this.entries.set(uuid, { key, entry });

    const bucket = this.byShape.get(key);
    if (bucket) {
      bucket.waiting.splice(indexIn(bucket, entry), 0, entry);
      if (firstOf(bucket) === entry) this.index.refresh(bucket);
    } else {
      const created = { shape, waiting: [entry], serial: this.bucketsMade++ };
      this.byShape.set(key, created);
      this.index.add(created);
    }
  }

  private remove(uuid: string): void {
    const known = this.entries.get(uuid);
    const bucket = known && this.byShape.get(known.key);
    if (!known || !bucket) return;
    this.entries.delete(uuid);
    const wasFirst = firstOf(bucket) === known.entry;
    bucket.waiting.splice(indexIn(bucket, known.entry), 1);
    if (bucket.waiting.length === 0) {
      this.byShape.delete(known.key);
      this.index.remove(bucket);
    } else if (wasFirst) {
      this.index.refresh(bucket);
    }
  }
}

/**
 * A long shape is known by its digest. V8 hashes a very long string by its length alone, so a map with many
 * such keys would compare each new key with all the others.
 */
function keyOf(shape: Shape): string {
  const text = JSON.stringify(shape);
  return text.length > 1024 ? digestOf(text) : text;
}

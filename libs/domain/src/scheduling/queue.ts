import type { Container } from '../containers/container';
import type { Want } from '../containers/wants';
import { digestOf } from '../values/json';
import { firstOf, indexIn, shapeOf, type Bucket, type Owner, type Shape, type Waiting } from './bucket';
import { BucketIndex } from './bucket-index';

export { byQueueOrder, shapeOf, type Bucket, type Shape, type Waiting } from './bucket';
export { WatchedMap } from './watched-map';

/** A container's place in one bucket. */
interface Place {
  key: string;
  bucket: Bucket;
  entry: Waiting;
}

/**
 * The containers that wait for capacity, in one sorted bucket for each owner and shape, with an index of the
 * buckets. A container that several users want is in a bucket of each, at the priority that each gave it.
 */
export class Queue {
  readonly index = new BucketIndex();
  private readonly byKey = new Map<string, Bucket>();
  private readonly places = new Map<string, Place[]>();
  private bucketsMade = 0;

  get size(): number {
    return this.places.size;
  }

  buckets(): Iterable<Bucket> {
    return this.byKey.values();
  }

  bucketsWith(container: string): Bucket[] {
    return this.places.get(container)?.map(({ bucket }) => bucket) ?? [];
  }

  /** Adds, moves or removes a container, as its state demands. With no `wants`, all containers have one owner. */
  update(container: Container, wants: Want[] = [{ user: '', priority: container.priority }]): void {
    const { uuid, status, scheduling, createdPosition: since } = container;
    if (status !== 'Queued' || container.priority === 0) return this.remove(uuid);
    const shape = shapeOf(container);
    const shapeKey = keyOf(shape);
    const old = new Map(this.places.get(uuid)?.map((place) => [place.key, place]));
    const places = wants.map(({ user, parent, priority }) => {
      const key = `${user} ${parent ?? ''} ${shapeKey}`;
      const known = old.get(key);
      old.delete(key);
      if (known?.entry.priority === priority) return known;
      if (known) this.leave(known);
      return this.enter(key, { user, parent }, shape, { uuid, priority, size: scheduling.size, since });
    });
    for (const place of old.values()) this.leave(place);
    this.places.set(uuid, places);
  }

  remove(container: string): void {
    for (const place of this.places.get(container) ?? []) this.leave(place);
    this.places.delete(container);
  }

  private enter(key: string, owner: Owner, shape: Shape, entry: Waiting): Place {
    let bucket = this.byKey.get(key);
    if (bucket) {
      bucket.waiting.splice(indexIn(bucket, entry), 0, entry);
      if (firstOf(bucket) === entry) this.index.refresh(bucket);
    } else {
      bucket = { owner, shape, waiting: [entry], serial: this.bucketsMade++ };
      this.index.add(bucket);
      this.byKey.set(key, bucket);
    }
    return { key, bucket, entry };
  }

  private leave({ key, bucket, entry }: Place): void {
    const wasFirst = firstOf(bucket) === entry;
    bucket.waiting.splice(indexIn(bucket, entry), 1);
    if (bucket.waiting.length === 0) {
      this.byKey.delete(key);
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

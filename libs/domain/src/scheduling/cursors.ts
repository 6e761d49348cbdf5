import type { Bucket, Waiting } from './bucket';
import { head, type Cursor, type Round } from './round';
import type { Sharing } from './sharing';

/** Handles the first container of a bucket, and returns whether the rest of the bucket has a chance. */
export type ServeHead = (cursor: Cursor) => boolean;

/** How far one round has come in each bucket. A container that is in several buckets is served only once. */
export class Cursors {
  private readonly cursors = new Map<Bucket, Cursor>();
  private readonly served = new Set<string>();

  constructor(
    private readonly round: Round,
    private readonly sharing: Sharing,
  ) {}

  /** The next container of a bucket that has not been served. */
  nextIn(bucket: Bucket): Waiting | undefined {
    const cursor = this.cursorOf(bucket);
    while (cursor.next >= 0 && this.served.has(head(cursor).uuid)) cursor.next--;
    return cursor.waiting[cursor.next];
  }

  /** Offers the next container of a bucket to `serveHead`, and charges its users if it gets room. */
  serve(bucket: Bucket, { uuid }: Waiting, serveHead: ServeHead): boolean {
    const { placements, holds } = this.round;
    const before = placements.length + holds.length;
    const goesOn = serveHead(this.cursorOf(bucket));
    if (placements.length + holds.length > before) {
      this.served.add(uuid);
      this.sharing.charge(bucket, uuid);
    }
    return goesOn;
  }

  private cursorOf(bucket: Bucket): Cursor {
    const { shape, waiting } = bucket;
    const cursor = this.cursors.get(bucket) ?? { shape, waiting, next: waiting.length - 1 };
    this.cursors.set(bucket, cursor);
    return cursor;
  }
}

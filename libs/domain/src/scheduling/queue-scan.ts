import { mightMeet } from './demands';
import { Heap } from './heap';
import { byQueueOrder, firstOf, type Bucket, type Waiting } from './bucket';
import type { BucketIndex, Section } from './bucket-index';
import type { TreeNode } from './bucket-tree';
import { head, type Cursor, type Round } from './round';

/** Elastic members are considered after all other containers. */
type Tier = 'regular' | 'elastic';

/**
 * A bucket, or a subtree of the index that has not been opened yet, with its first container in queue order.
 */
type Candidate = { first: Waiting; bucket: Bucket } | { first: Waiting; node: TreeNode; section: Section };

const tierOf = ({ shape }: Bucket): Tier => (shape.group?.elastic ? 'elastic' : 'regular');

/**
 * Visits the queue's containers in queue order, for one round. It uses the index to skip the buckets that can
 * neither get capacity nor hold any, because visiting those would change nothing.
 */
export class QueueScan {
  private readonly cursors = new Map<Bucket, Cursor>();

  constructor(
    private readonly index: BucketIndex,
    private readonly round: Round,
  ) {}

  /** The buckets of the groups that are on a host or across a swarm, the oldest bucket first. */
  ofPlacedGroups(tier: Tier): Cursor[] {
    return this.bucketsOf(this.round.placedGroups(), tier)
      .sort((a, b) => a.serial - b.serial)
      .map((bucket) => this.cursorOf(bucket));
  }

  /**
   * `serveHead` handles the first container of a bucket, and returns whether the rest of the bucket has a
   * chance.
   */
  serve(tier: Tier, serveHead: (cursor: Cursor) => boolean): void {
    const { index, round } = this;
    const candidates = new Heap<Candidate>((a, b) => byQueueOrder(a.first, b.first));
    const admitted = new Set<Bucket>();
    const enqueue = (bucket: Bucket): void => {
      const cursor = this.cursorOf(bucket);
      if (cursor.next >= 0) candidates.push({ first: head(cursor), bucket });
    };
    const admit = (bucket: Bucket): void => {
      if (!admitted.has(bucket)) enqueue(bucket);
      admitted.add(bucket);
    };

    // The index knows what a group needs in order to start. Once it has started, its members need less.
    const placed = round.placedGroups();
    this.bucketsOf(placed, tier).forEach(admit);
    for (const section of index.sections()) {
      const node = section.tree.root;
      if (node && (section.kind === 'elastic') === (tier === 'elastic'))
        candidates.push({ first: node.first, node, section });
    }

    for (let candidate; !round.isOver && (candidate = candidates.pop());) {
      index.steps++;
      if ('node' in candidate) {
        const { node, section } = candidate;
        if (!mightMeet(round, section, node.least)) continue;
        if ('bucket' in node) admit(node.bucket);
        else
          for (const side of [node.low, node.high])
            candidates.push({ first: side.first, node: side, section });
        continue;
      }

      const { bucket, first } = candidate;
      if (serveHead(this.cursorOf(bucket))) enqueue(bucket);
      const group = bucket.shape.group?.id;
      if (group === undefined || placed.has(group) || !round.hasPlaced(group)) continue;
      placed.add(group);
      // A bucket that is ahead of this one counts as visited, even if the search skipped it.
      for (const sibling of this.bucketsOf([group], tier))
        if (byQueueOrder(first, firstOf(sibling)) < 0) admit(sibling);
        else admitted.add(sibling);
    }
  }

  private bucketsOf(groups: Iterable<string>, tier: Tier): Bucket[] {
    return [...groups]
      .flatMap((group) => [...this.index.bucketsOf(group)])
      .filter((bucket) => tierOf(bucket) === tier);
  }

  private cursorOf(bucket: Bucket): Cursor {
    const { shape, waiting } = bucket;
    const cursor = this.cursors.get(bucket) ?? { shape, waiting, next: waiting.length - 1 };
    this.cursors.set(bucket, cursor);
    return cursor;
  }
}

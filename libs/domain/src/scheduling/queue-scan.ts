import { byQueueOrder, firstOf, type Bucket, type Waiting } from './bucket';
import type { BucketIndex, Section } from './bucket-index';
import type { Cursors, ServeHead } from './cursors';
import { mightMeet, type Requirements } from './demands';
import { Heap } from './heap';
import { fitsAmounts } from './host-state';
import { sidesOf, type TreeNode } from './needs-tree';
import type { Round } from './round';
import type { Sharing } from './sharing';
import type { Turn } from './turns';

/** Elastic members are considered after all other containers. */
type Tier = 'regular' | 'elastic';

/**
 * Some of one user's work, with its first container in queue order: a bucket, or a subtree of the index that has
 * not been opened yet.
 */
type Candidate =
  { first: Waiting; bucket: Bucket } | { first: Waiting; node: TreeNode<Bucket, Waiting>; section: Section };

/** The candidates of a user whose work the scan has reached. */
interface UserQueue {
  user: string;
  candidates: Heap<Candidate>;
  /** The user's entry among the contenders. Any other entry for this queue is out of date. */
  entry?: Contender;
}

/** Something that waits for its turn. None of the containers in it has a better turn than this. */
type Contender = Turn &
  (
    | { is: 'user'; queue: UserQueue }
    | { is: 'promise'; bucket: Bucket }
    | { is: 'subtree'; node: TreeNode<Section, Turn>; requirements: Requirements }
  );

const tierOf = ({ shape }: Bucket): Tier => (shape.group?.elastic ? 'elastic' : 'regular');

/**
 * Visits the containers of one tier in order of turns, for one round. It uses the indexes to skip the users and
 * the buckets that can neither get capacity nor hold any, because visiting those would change nothing.
 *
 * A user's own order is fixed, but the user's turn falls back with each container that gets room. So there are
 * two levels: a heap of contenders, and a heap of candidates for each user among them.
 */
export class QueueScan {
  private readonly contenders: Heap<Contender>;
  private readonly queues = new Map<string, UserQueue>();
  private readonly admitted = new Set<Bucket>();
  private placedGroups = new Set<string>();

  constructor(
    private readonly index: BucketIndex,
    private readonly round: Round,
    private readonly sharing: Sharing,
    private readonly cursors: Cursors,
    private readonly tier: Tier,
  ) {
    this.contenders = new Heap<Contender>(sharing.order);
  }

  /** Places the members that fit in their groups' reservations, the oldest bucket first. */
  fillReserves(): void {
    const { round, sharing, cursors } = this;
    const place: ServeHead = (cursor) => round.placeInReserve(cursor);
    for (const bucket of this.bucketsOf(round.placedGroups()).sort((a, b) => a.serial - b.serial))
      for (let next; (next = cursors.nextIn(bucket));)
        if (!sharing.admits(bucket) || !cursors.serve(bucket, next, place)) break;
  }

  serve(serveHead: ServeHead): void {
    const { round, contenders } = this;
    if (round.isOver) return;
    this.begin();
    for (let contender; !round.isOver && (contender = contenders.pop());) {
      if (contender.is === 'user') this.giveTurn(contender, serveHead);
      else if (contender.is === 'promise') this.visit(contender.bucket, serveHead);
      else this.openUsers(contender.node, contender.requirements);
    }
  }

  private begin(): void {
    const { sharing, contenders } = this;
    // The index knows what a group needs in order to start. Once it has started, its members need less.
    this.placedGroups = this.round.placedGroups();
    for (const bucket of this.bucketsOf(this.placedGroups)) this.admit(bucket);
    for (const [promise, bucket] of this.tier === 'regular' ? sharing.promised.entries() : [])
      contenders.push({ is: 'promise', first: firstOf(bucket), rank: 0, promise, bucket });
    for (const { requirements, tree } of sharing.sections())
      if (tree.root && (requirements.kind === 'elastic') === (this.tier === 'elastic'))
        this.addUsers(tree.root, requirements);
  }

  private addUsers(node: TreeNode<Section, Turn>, requirements: Requirements): void {
    const { first, rank } = node.first;
    this.contenders.push({ is: 'subtree', first, rank, node, requirements });
  }

  /** Goes down a subtree as far as the section with its best turn. What it passes on the way becomes contenders. */
  private openUsers(top: TreeNode<Section, Turn>, requirements: Requirements): void {
    for (let node = top; ;) {
      this.index.steps++;
      if (!mightMeet(this.round, requirements, node.least)) return;
      if ('item' in node) return this.openSection(node.item);
      const [next, other] = sidesOf(node);
      this.addUsers(other, requirements);
      node = next;
    }
  }

  private openSection(section: Section): void {
    const { root } = section.tree;
    if (!root) return;
    const queue = this.queueOf(section.owner.user);
    queue.candidates.push({ first: root.first, node: root, section });
    this.contend(queue);
  }

  /** Takes the user's first candidate, unless the user's turn has fallen back since the entry was made. */
  private giveTurn(entry: Contender & { is: 'user' }, serveHead: ServeHead): void {
    const { queue, rank } = entry;
    if (queue.entry !== entry) return;
    queue.entry = undefined;
    const candidate = Object.is(rank, this.sharing.rankOf(queue.user)) ? queue.candidates.pop() : undefined;
    if (candidate && 'node' in candidate) this.openBuckets(queue, candidate.node, candidate.section);
    else if (candidate) {
      const { bucket, first } = candidate;
      if (this.cursors.nextIn(bucket) !== first || this.visit(bucket, serveHead)) this.enqueue(bucket);
    }
    this.contend(queue);
  }

  /** Goes down a subtree as far as its first container's bucket. What it passes on the way becomes candidates. */
  private openBuckets({ candidates }: UserQueue, top: TreeNode<Bucket, Waiting>, section: Section): void {
    const ceiling = this.sharing.ceilingFor(section.owner);
    for (let node = top; ;) {
      this.index.steps++;
      // The last three amounts are what the container, or its whole group, needs.
      if (ceiling && !fitsAmounts(node.least.slice(-3), ceiling)) return;
      if (!mightMeet(this.round, section.requirements, node.least)) return;
      if ('item' in node) return this.admit(node.item);
      const [next, other] = sidesOf(node);
      candidates.push({ first: other.first, node: other, section });
      node = next;
    }
  }

  /** Serves the next container of a bucket. Returns whether the rest of the bucket has a chance. */
  private visit(bucket: Bucket, serveHead: ServeHead): boolean {
    const { round, sharing, cursors } = this;
    const first = cursors.nextIn(bucket);
    this.index.steps++;
    if (!first) return false;
    if (!sharing.admits(bucket)) {
      sharing.passOver(bucket);
      return false;
    }
    const goesOn = cursors.serve(bucket, first, serveHead);
    const group = bucket.shape.group?.id;
    if (group === undefined || this.placedGroups.has(group) || !round.hasPlaced(group)) return goesOn;
    this.placedGroups.add(group);
    // A bucket that is ahead of this one counts as visited, even if the search skipped it.
    for (const sibling of this.bucketsOf([group]))
      if (byQueueOrder(first, firstOf(sibling)) < 0) this.admit(sibling);
      else this.admitted.add(sibling);
    return goesOn;
  }

  private admit(bucket: Bucket): void {
    if (!this.admitted.has(bucket)) this.enqueue(bucket);
    this.admitted.add(bucket);
  }

  private enqueue(bucket: Bucket): void {
    const first = this.cursors.nextIn(bucket);
    if (!first) return;
    const queue = this.queueOf(bucket.owner.user);
    queue.candidates.push({ first, bucket });
    this.contend(queue);
  }

  /** Enters a user among the contenders, with the first of that user's candidates. */
  private contend(queue: UserQueue): void {
    const first = queue.candidates.peek()?.first;
    if (!first || first === queue.entry?.first) return;
    queue.entry = { is: 'user', first, rank: this.sharing.rankOf(queue.user), queue };
    this.contenders.push(queue.entry);
  }

  private queueOf(user: string): UserQueue {
    const queue = this.queues.get(user) ?? {
      user,
      candidates: new Heap<Candidate>((a, b) => byQueueOrder(a.first, b.first)),
      entry: undefined,
    };
    this.queues.set(user, queue);
    return queue;
  }

  private bucketsOf(groups: Iterable<string>): Bucket[] {
    const buckets: Bucket[] = [];
    for (const group of groups)
      for (const bucket of this.index.bucketsOf(group))
        if (tierOf(bucket) === this.tier) buckets.push(bucket);
    return buckets;
  }
}

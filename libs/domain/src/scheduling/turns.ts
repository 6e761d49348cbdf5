import { mightMeet } from './demands';
import { Heap } from './heap';
import { byTurn, firstOf, type Lane, type Waiting } from './lane';
import type { LaneIndex, Section } from './lane-index';
import type { TreeNode } from './lane-tree';
import { head, type Cursor, type Round } from './round';

/** Elastic members have their turns after all other containers, which are firm. */
type Tier = 'firm' | 'elastic';

/** A lane, or a part of the index that has not been looked into yet, with the first turn that it holds. */
type Candidate = { first: Waiting; lane: Lane } | { first: Waiting; node: TreeNode; section: Section };

const tierOf = ({ shape }: Lane): Tier => (shape.group?.elastic ? 'elastic' : 'firm');

/**
 * Gives the queue's containers their turns in one round. It passes over the lanes that can neither get
 * room nor hold any, without looking at each: their turns would change nothing.
 */
export class Turns {
  private readonly cursors = new Map<Lane, Cursor>();

  constructor(
    private readonly index: LaneIndex,
    private readonly round: Round,
  ) {}

  /** The lanes of the groups that are on a host or across a swarm, the oldest lane first. */
  ofPlacedGroups(tier: Tier): Cursor[] {
    return this.lanesOf(this.round.placedGroups(), tier)
      .sort((a, b) => a.serial - b.serial)
      .map((lane) => this.cursorOf(lane));
  }

  /** `serveHead` deals with the head of a lane, and says whether the rest of the lane has a chance. */
  serve(tier: Tier, serveHead: (cursor: Cursor) => boolean): void {
    const { index, round } = this;
    const candidates = new Heap<Candidate>((a, b) => byTurn(a.first, b.first));
    const admitted = new Set<Lane>();
    const enqueue = (lane: Lane): void => {
      const cursor = this.cursorOf(lane);
      if (cursor.next >= 0) candidates.push({ first: head(cursor), lane });
    };
    const admit = (lane: Lane): void => {
      if (!admitted.has(lane)) enqueue(lane);
      admitted.add(lane);
    };

    // The index knows what a group needs in order to start. Once it has started, its members need less.
    const placed = round.placedGroups();
    this.lanesOf(placed, tier).forEach(admit);
    for (const section of index.sections()) {
      const node = section.tree.root;
      if (node && (section.kind === 'elastic') === (tier === 'elastic'))
        candidates.push({ first: node.first, node, section });
    }

    for (let candidate; !round.isOver && (candidate = candidates.pop());) {
      index.steps++;
      if ('node' in candidate) {
        const { node, section } = candidate;
        if (!mightMeet(round, section.kind, section.partitions, node.least)) continue;
        if ('lane' in node) admit(node.lane);
        else
          for (const side of [node.low, node.high])
            candidates.push({ first: side.first, node: side, section });
        continue;
      }

      const { lane, first } = candidate;
      if (serveHead(this.cursorOf(lane))) enqueue(lane);
      const group = lane.shape.group?.id;
      if (group === undefined || placed.has(group) || !round.hasPlaced(group)) continue;
      placed.add(group);
      // A lane that was ahead of this one has had its turn, even if the search passed over it.
      for (const sibling of this.lanesOf([group], tier))
        if (byTurn(first, firstOf(sibling)) < 0) admit(sibling);
        else admitted.add(sibling);
    }
  }

  private lanesOf(groups: Iterable<string>, tier: Tier): Lane[] {
    return [...groups]
      .flatMap((group) => [...this.index.lanesOf(group)])
      .filter((lane) => tierOf(lane) === tier);
  }

  private cursorOf(lane: Lane): Cursor {
    const { shape, waiting } = lane;
    const cursor = this.cursors.get(lane) ?? { shape, waiting, next: waiting.length - 1 };
    this.cursors.set(lane, cursor);
    return cursor;
  }
}

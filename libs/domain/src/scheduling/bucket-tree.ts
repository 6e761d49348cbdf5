import { byQueueOrder, firstOf, type Bucket, type Waiting } from './bucket';

/** Amounts of resources. All the buckets of one tree list the same resources, in the same order. */
export type Amounts = number[];

interface Summary {
  parent?: Branch;
  /** The number of buckets at or below this node. */
  size: number;
  /** For each resource, the least that any of those buckets needs. */
  least: Amounts;
  /** Of all the containers in those buckets, the first in queue order. */
  first: Waiting;
}

export interface Leaf extends Summary {
  bucket: Bucket;
}

interface Branch extends Summary {
  /** Buckets that need less than `split` of this resource are in `low`, and those that need more in `high`. */
  axis: number;
  split: number;
  low: TreeNode;
  high: TreeNode;
}

export type TreeNode = Leaf | Branch;

/** A branch is built again when one of its sides has more than this share of its buckets. */
const MAX_SHARE = 0.8;

/**
 * A k-d tree of buckets, by the resources that they need. Each node knows the least needs and the first
 * container below it, so a search can go in queue order, and skip a whole subtree in which nothing fits. The
 * tree stays balanced as a scapegoat tree does, by rebuilding a subtree that has grown too uneven.
 */
export class BucketTree {
  root?: TreeNode;

  /** @param count Called for each node that a change touches. */
  constructor(private readonly count: () => void) {}

  insert(bucket: Bucket, needs: Amounts): Leaf {
    const leaf: Leaf = { parent: undefined, size: 1, least: needs, first: firstOf(bucket), bucket };
    if (!this.root) return (this.root = leaf);
    let node = this.root;
    let uneven: Branch | undefined;
    while (!('bucket' in node)) {
      const { axis, split, low, high }: Branch = node;
      const side: TreeNode = ((needs[axis] as number) - split || low.size - high.size) <= 0 ? low : high;
      if (side.size + 1 > MAX_SHARE * (node.size + 1)) uneven ??= node;
      node = side;
    }
    const rebuilt = uneven ?? node;
    const { parent } = rebuilt;
    this.replace(parent, rebuilt, this.build(leavesOf(rebuilt, [leaf]), parent?.axis ?? -1));
    return leaf;
  }

  remove(leaf: Leaf): void {
    const { parent } = leaf;
    if (parent) this.replace(parent.parent, parent, parent.low === leaf ? parent.high : parent.low);
    else this.root = undefined;
  }

  /** Call it when another container has become the first of the leaf's bucket. */
  refresh(leaf: Leaf): void {
    leaf.first = firstOf(leaf.bucket);
    for (let node = leaf.parent; node; node = node.parent) this.summarise(node);
  }

  private replace(parent: Branch | undefined, old: TreeNode, replacement: TreeNode): void {
    replacement.parent = parent;
    if (!parent) this.root = replacement;
    else if (parent.low === old) parent.low = replacement;
    else parent.high = replacement;
    for (let node = parent; node; node = node.parent) this.summarise(node);
  }

  private build(leaves: Leaf[], parentAxis: number): TreeNode {
    if (leaves.length === 1) return leaves[0] as Leaf;
    const axis = nextAxis(leaves, parentAxis);
    const needOf = (leaf: Leaf): number => leaf.least[axis] as number;
    leaves.sort((a, b) => needOf(a) - needOf(b));
    const middle = leaves.length >> 1;
    const split = needOf(leaves[middle] as Leaf);
    const low = this.build(leaves.slice(0, middle), axis);
    const high = this.build(leaves.slice(middle), axis);
    const { first, least } = low;
    const branch: Branch = { parent: undefined, size: 0, least: [...least], first, axis, split, low, high };
    low.parent = high.parent = branch;
    this.summarise(branch);
    return branch;
  }

  private summarise(branch: Branch): void {
    this.count();
    const { low, high, least } = branch;
    branch.size = low.size + high.size;
    branch.first = byQueueOrder(low.first, high.first) <= 0 ? low.first : high.first;
    for (let axis = 0; axis < least.length; axis++)
      least[axis] = Math.min(low.least[axis] as number, high.least[axis] as number);
  }
}

/** Adds the leaves at or below `node` to `found`. */
function leavesOf(node: TreeNode, found: Leaf[]): Leaf[] {
  if ('bucket' in node) found.push(node);
  else leavesOf(node.high, leavesOf(node.low, found));
  return found;
}

/** Cycles through the resources to split by, skipping those of which all the buckets need the same amount. */
function nextAxis(leaves: Leaf[], previous: number): number {
  const sample = (leaves[0] as Leaf).least;
  let axis = previous;
  for (let tried = 0; tried < sample.length; tried++) {
    axis = (axis + 1) % sample.length;
    if (leaves.some(({ least }) => least[axis] !== sample[axis])) break;
  }
  return axis;
}

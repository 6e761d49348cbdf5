/** Amounts of resources. All the items of one tree list the same resources, in the same order. */
export type Amounts = number[];

interface Summary<Item, First> {
  parent?: Branch<Item, First>;
  /** The number of items at or below this node. */
  size: number;
  /** For each resource, the least that any of those items needs. */
  least: Amounts;
  /** Of all that waits in those items, what goes first. */
  first: First;
}

export interface Leaf<Item, First> extends Summary<Item, First> {
  item: Item;
}

interface Branch<Item, First> extends Summary<Item, First> {
  /** Items that need less than `split` of this resource are in `low`, and those that need more in `high`. */
  axis: number;
  split: number;
  low: TreeNode<Item, First>;
  high: TreeNode<Item, First>;
}

export type TreeNode<Item, First> = Leaf<Item, First> | Branch<Item, First>;

/** A branch is built again when one of its sides has more than this share of its items. */
const MAX_SHARE = 0.8;

/**
 * A k-d tree of items, by the resources that they need. Each node knows the least needs and what goes
 * first below it, so a search can go in order, and skip a whole subtree in which nothing fits. The
 * tree stays balanced as a scapegoat tree does, by rebuilding a subtree that has grown too uneven.
 */
export class NeedsTree<Item, First> {
  root?: TreeNode<Item, First>;

  /** @param count Called for each node that a change touches. */
  constructor(
    private readonly order: (a: First, b: First) => number,
    private readonly count: () => void,
  ) {}

  insert(item: Item, needs: Amounts, first: First): Leaf<Item, First> {
    const leaf: Leaf<Item, First> = { parent: undefined, size: 1, least: needs, first, item };
    if (!this.root) return (this.root = leaf);
    let node = this.root;
    let uneven: Branch<Item, First> | undefined;
    while (!('item' in node)) {
      const { axis, split, low, high }: Branch<Item, First> = node;
      const side: TreeNode<Item, First> =
        ((needs[axis] as number) - split || low.size - high.size) <= 0 ? low : high;
      if (side.size + 1 > MAX_SHARE * (node.size + 1)) uneven ??= node;
      node = side;
    }
    const rebuilt = uneven ?? node;
    const { parent } = rebuilt;
    this.replace(parent, rebuilt, this.build(leavesOf(rebuilt, [leaf]), parent?.axis ?? -1));
    return leaf;
  }

  remove(leaf: Leaf<Item, First>): void {
    const { parent } = leaf;
    if (parent) this.replace(parent.parent, parent, parent.low === leaf ? parent.high : parent.low);
    else this.root = undefined;
  }

  /** Call it when something else goes first in the leaf's item. */
  refresh(leaf: Leaf<Item, First>, first: First): void {
    leaf.first = first;
    for (let node = leaf.parent; node; node = node.parent) {
      this.count();
      node.first = this.firstOf(node);
    }
  }

  private replace(
    parent: Branch<Item, First> | undefined,
    old: TreeNode<Item, First>,
    replacement: TreeNode<Item, First>,
  ): void {
    replacement.parent = parent;
    if (!parent) this.root = replacement;
    else if (parent.low === old) parent.low = replacement;
    else parent.high = replacement;
    for (let node = parent; node; node = node.parent) this.summarise(node);
  }

  private build(leaves: Leaf<Item, First>[], parentAxis: number): TreeNode<Item, First> {
    if (leaves.length === 1) return leaves[0] as Leaf<Item, First>;
    const axis = nextAxis(leaves, parentAxis);
    const needOf = (leaf: Leaf<Item, First>): number => leaf.least[axis] as number;
    leaves.sort((a, b) => needOf(a) - needOf(b));
    const middle = leaves.length >> 1;
    const split = needOf(leaves[middle] as Leaf<Item, First>);
    const low = this.build(leaves.slice(0, middle), axis);
    const high = this.build(leaves.slice(middle), axis);
    const { first, least } = low;
    const branch: Branch<Item, First> = {
      parent: undefined,
      size: 0,
      least: [...least],
      first,
      axis,
      split,
      low,
      high,
    };
    low.parent = high.parent = branch;
    this.summarise(branch);
    return branch;
  }

  private firstOf({ low, high }: Branch<Item, First>): First {
    return this.order(low.first, high.first) <= 0 ? low.first : high.first;
  }

  private summarise(branch: Branch<Item, First>): void {
    this.count();
    const { low, high, least } = branch;
    branch.size = low.size + high.size;
    branch.first = this.firstOf(branch);
    for (let axis = 0; axis < least.length; axis++)
      least[axis] = Math.min(low.least[axis] as number, high.least[axis] as number);
  }
}

/** The two sides of a branch, starting with the one that has what goes first. */
export const sidesOf = <Item, First>({
  low,
  high,
  first,
}: Branch<Item, First>): [TreeNode<Item, First>, TreeNode<Item, First>] =>
  low.first === first ? [low, high] : [high, low];

/** Adds the leaves at or below `node` to `found`. */
function leavesOf<Item, First>(node: TreeNode<Item, First>, found: Leaf<Item, First>[]): Leaf<Item, First>[] {
  if ('item' in node) found.push(node);
  else leavesOf(node.high, leavesOf(node.low, found));
  return found;
}

/** Cycles through the resources to split by, skipping those of which all the items need the same amount. */
function nextAxis(leaves: { least: Amounts }[], previous: number): number {
  const sample = leaves[0]?.least ?? [];
  let axis = previous;
  for (let tried = 0; tried < sample.length; tried++) {
    axis = (axis + 1) % sample.length;
    if (leaves.some(({ least }) => least[axis] !== sample[axis])) break;
  }
  return axis;
}

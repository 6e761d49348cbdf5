import type { Section } from './bucket-index';
import type { Requirements } from './demands';
import { NeedsTree, type Leaf } from './needs-tree';
import type { Turn, TurnOrder } from './turns';

/** The sections of all users that have the same requirements. */
export interface SectionsAlike {
  requirements: Requirements;
  tree: NeedsTree<Section, Turn>;
}

/**
 * Finds users' sections by the capacity that they need, in order of turns, so that a round need not look at all
 * users. A user has one entry for each section, however many shapes are in it, so a change of share costs little.
 */
export class UserIndex {
  private readonly byRequirements = new Map<string, SectionsAlike>();
  private readonly leaves = new Map<string, Leaf<Section, Turn>[]>();

  /** @param count Called for each node that a change touches. */
  constructor(
    private readonly order: TurnOrder,
    private readonly count: () => void,
  ) {}

  sections(): Iterable<SectionsAlike> {
    return this.byRequirements.values();
  }

  /** Replaces a user's entries. The user's real rank may be higher than `rank`, but never lower. */
  set(user: string, sections: Iterable<Section>, rank: number): void {
    const old = this.leaves.get(user) ?? [];
    const leaves: Leaf<Section, Turn>[] = [];
    for (const section of sections) {
      const { root } = section.tree;
      if (!root) continue;
      const { least, first } = root;
      const { tree } = this.alikeFor(section);
      const known = old[leaves.length];
      if (known?.item === section && known.least.every((amount, axis) => amount === least[axis])) {
        tree.refresh(known, { first, rank });
        leaves.push(known);
      } else {
        leaves.push(tree.insert(section, [...least], { first, rank }));
      }
    }
    for (const [index, leaf] of old.entries()) if (leaves[index] !== leaf) this.remove(leaf);
    if (leaves.length > 0) this.leaves.set(user, leaves);
    else this.leaves.delete(user);
  }

  private remove(leaf: Leaf<Section, Turn>): void {
    const { tree } = this.alikeFor(leaf.item);
    tree.remove(leaf);
    if (!tree.root) this.byRequirements.delete(leaf.item.requirementsKey);
  }

  private alikeFor({ requirements, requirementsKey }: Section): SectionsAlike {
    const known = this.byRequirements.get(requirementsKey);
    if (known) return known;
    const alike = { requirements, tree: new NeedsTree<Section, Turn>(this.order, this.count) };
    this.byRequirements.set(requirementsKey, alike);
    return alike;
  }
}

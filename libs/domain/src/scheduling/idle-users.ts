import type { Section } from './bucket-index';
import { NeedsTree, type Leaf } from './needs-tree';
import type { Requirements } from './demands';
import type { Turn, TurnOrder } from './turns';

/** The idle users' sections that have the same requirements. */
export interface SectionsAlike {
  requirements: Requirements;
  tree: NeedsTree<Section, Turn>;
}

/**
 * Finds the work of the users who run nothing, in order of turns, so that a round need not look at all of those
 * users. Their turns do not change as time passes. Those of busy users do, but there are only as many busy users
 * as the hosts have containers.
 */
export class IdleUsers {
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

  add(user: string, sections: Section[], rank: number): void {
    const leaves = sections.flatMap((section) => {
      const { requirements, requirementsKey, tree } = section;
      if (!tree.root) return [];
      const alike = this.byRequirements.get(requirementsKey) ?? {
        requirements,
        tree: new NeedsTree<Section, Turn>(this.order, this.count),
      };
      this.byRequirements.set(requirementsKey, alike);
      return alike.tree.insert(section, [...tree.root.least], { first: tree.root.first, rank });
    });
    if (leaves.length > 0) this.leaves.set(user, leaves);
  }

  remove(user: string): void {
    for (const leaf of this.leaves.get(user) ?? []) {
      const { requirementsKey } = leaf.item;
      const { tree } = this.byRequirements.get(requirementsKey) as SectionsAlike;
      tree.remove(leaf);
      if (!tree.root) this.byRequirements.delete(requirementsKey);
    }
    this.leaves.delete(user);
  }
}

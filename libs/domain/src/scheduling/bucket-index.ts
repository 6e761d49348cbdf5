import { demandsOf, type Requirements } from './demands';
import type { Offer } from './executor';
import { byQueueOrder, firstOf, type Bucket, type Owner, type Shape, type Waiting } from './bucket';
import { OfferedCapacities } from './capacities';
import { NeedsTree, type Leaf } from './needs-tree';
import { OfferedPartitions } from './partitions';
import type { Reservations } from './host-state';
import type { MemberNeeds } from './swarm-groups';
import { WatchedMap } from './watched-map';

/** The buckets of one owner whose demands differ only in their amounts. */
export interface Section {
  key: string;
  owner: Owner;
  requirements: Requirements;
  requirementsKey: string;
  tree: NeedsTree<Bucket, Waiting>;
}

interface Entry {
  /** The shape as it was asked for. The bucket itself has it with shortened lists of partitions. */
  asked: Shape;
  places: { section: Section; leaf: Leaf<Bucket, Waiting> }[];
  /** The demands and partitions under which the bucket is indexed, to tell whether they have changed. */
  signature: string;
}

/** Finds buckets by the capacity that they need, or by their group, so that a round need not look at all of them. */
export class BucketIndex {
  /** Counts the tree nodes that changes and searches have touched, which is the index's cost. */
  steps = 0;
  /** The users whose sections have changed. Whoever reads this set clears it. */
  readonly changedUsers = new Set<string>();
  private readonly byUser = new Map<string, Map<string, Section>>();
  private readonly byGroup = new Map<string, Set<Bucket>>();
  private readonly entries = new Map<Bucket, Entry>();
  private readonly seenOffers = new WeakSet<Offer>();
  private readonly offered = new OfferedPartitions();
  private readonly capacities = new OfferedCapacities();
  /** The buckets with a demand that is left out of the index, because no executor has offered that much. */
  private readonly tooLarge = new Set<Bucket>();
  private reservations: Reservations = new Map();
  private memberNeeds: MemberNeeds = new Map();

  users(): Iterable<string> {
    return this.byUser.keys();
  }

  sectionsOf(user: string): Iterable<Section> {
    return this.byUser.get(user)?.values() ?? [];
  }

  bucketsOf(group: string): Iterable<Bucket> {
    return this.byGroup.get(group) ?? [];
  }

  /** If the bucket's shape is damaged, this throws and leaves the index as it was. */
  add(bucket: Bucket): void {
    const { shape } = bucket;
    this.entries.set(bucket, { asked: shape, places: [], signature: '' });
    if (shape.group)
      this.byGroup.set(shape.group.id, (this.byGroup.get(shape.group.id) ?? new Set()).add(bucket));
    try {
      this.index(bucket);
    } catch (error) {
      this.remove(bucket);
      throw error;
    }
  }

  remove(bucket: Bucket): void {
    this.unindex(this.entryOf(bucket));
    this.entries.delete(bucket);
    this.tooLarge.delete(bucket);
    const { group } = bucket.shape;
    const siblings = group && this.byGroup.get(group.id);
    if (group && siblings?.delete(bucket) && siblings.size === 0) this.byGroup.delete(group.id);
  }

  /** Call it when another container has become the first of a bucket. */
  refresh(bucket: Bucket): void {
    for (const { section, leaf } of this.entryOf(bucket).places) section.tree.refresh(leaf, firstOf(bucket));
    this.changedUsers.add(bucket.owner.user);
  }

  /** A set of partitions, or a capacity, that no executor has offered before costs one pass over the buckets. */
  followOffers(offers: Offer[]): void {
    const fresh = offers.filter((offer) => !this.seenOffers.has(offer));
    for (const offer of fresh) this.seenOffers.add(offer);
    if (fresh.filter(({ capacity }) => this.capacities.add(capacity)).length > 0)
      for (const bucket of this.tooLarge) this.index(bucket);
    if (fresh.filter((offer) => this.offered.add(offer)).length === 0) return;
    for (const [bucket, { asked }] of this.entries)
      if (asked.partitions.length > 0 || asked.requiredPartitions?.length) this.index(bucket);
  }

  /** Follows what groups need. Unless both maps are `WatchedMap`s, each call costs a pass over the groups. */
  followGroups(reservations: Reservations, memberNeeds: MemberNeeds): void {
    const watched = [reservations, memberNeeds].filter((map) => map instanceof WatchedMap);
    if (watched.length === 2 && reservations === this.reservations && memberNeeds === this.memberNeeds)
      return;
    [this.reservations, this.memberNeeds] = [reservations, memberNeeds];
    const reindex = (group: string): void => this.byGroup.get(group)?.forEach((bucket) => this.index(bucket));
    for (const map of watched) map.onChange = reindex;
    for (const group of this.byGroup.keys()) reindex(group);
  }

  private index(bucket: Bucket): void {
    this.steps++;
    const entry = this.entryOf(bucket);
    const shape = (bucket.shape = this.offered.shorten(entry.asked));
    const { group, abilities, features } = shape;
    const choices = this.offered.choicesFor(shape);
    const all = demandsOf(
      shape,
      group && this.reservations.get(group.id),
      group && this.memberNeeds.get(group.id),
    );
    const demands = all.filter(({ needs }) => this.capacities.covers(needs));
    if (demands.length < all.length) this.tooLarge.add(bucket);
    else this.tooLarge.delete(bucket);
    const signature = JSON.stringify([choices, demands]);
    if (signature === entry.signature) return;
    this.unindex(entry);
    entry.signature = signature;
    entry.places = demands.flatMap(({ kind, needs }) =>
      choices.map((partitions) => {
        const section = this.sectionFor(bucket.owner, {
          kind,
          partitions,
          abilities,
          features,
          gpus: needs[2] !== 0,
        });
        return { section, leaf: section.tree.insert(bucket, needs, firstOf(bucket)) };
      }),
    );
    this.changedUsers.add(bucket.owner.user);
  }

  private unindex({ places }: Entry): void {
    for (const { section, leaf } of places) {
      const { user } = section.owner;
      section.tree.remove(leaf);
      this.changedUsers.add(user);
      const sections = this.byUser.get(user);
      if (!section.tree.root && sections?.delete(section.key) && sections.size === 0)
        this.byUser.delete(user);
    }
  }

  private sectionFor(owner: Owner, requirements: Requirements): Section {
    const requirementsKey = JSON.stringify(requirements);
    const key = `${owner.parent ?? ''}${requirementsKey}`;
    const sections = this.byUser.get(owner.user) ?? new Map<string, Section>();
    const section = sections.get(key) ?? {
      key,
      owner,
      requirements,
      requirementsKey,
      tree: new NeedsTree<Bucket, Waiting>(byQueueOrder, () => this.steps++),
    };
    this.byUser.set(owner.user, sections.set(key, section));
    return section;
  }

  private entryOf(bucket: Bucket): Entry {
    return this.entries.get(bucket) as Entry;
  }
}

import { demandsOf, type Requirements } from './demands';
import type { Offer } from './executor';
import type { Bucket, Shape } from './bucket';
import { BucketTree, type Leaf } from './bucket-tree';
import { OfferedPartitions } from './partitions';
import type { Reservations } from './host-state';
import type { MemberNeeds } from './swarm-groups';
import { WatchedMap } from './watched-map';

/** The buckets whose demands differ only in their amounts. */
export interface Section extends Requirements {
  key: string;
  tree: BucketTree;
}

interface Entry {
  /** The shape as it was asked for. The bucket itself has it with shortened lists of partitions. */
  asked: Shape;
  places: { section: Section; leaf: Leaf }[];
  /** The demands and partitions under which the bucket is indexed, to tell whether they have changed. */
  signature: string;
}

/** Finds buckets by the capacity that they need, or by their group, so that a round need not look at all of them. */
export class BucketIndex {
  /** Counts the tree nodes that changes and searches have touched, which is the index's cost. */
  steps = 0;
  private readonly bySection = new Map<string, Section>();
  private readonly byGroup = new Map<string, Set<Bucket>>();
  private readonly entries = new Map<Bucket, Entry>();
  private readonly offered = new OfferedPartitions();
  private reservations: Reservations = new Map();
  private memberNeeds: MemberNeeds = new Map();

  sections(): Iterable<Section> {
    return this.bySection.values();
  }

  bucketsOf(group: string): Iterable<Bucket> {
    return this.byGroup.get(group) ?? [];
  }

  add(bucket: Bucket): void {
    const { shape } = bucket;
    this.entries.set(bucket, { asked: shape, places: [], signature: '' });
    if (shape.group)
      this.byGroup.set(shape.group.id, (this.byGroup.get(shape.group.id) ?? new Set()).add(bucket));
    this.index(bucket);
  }

  remove(bucket: Bucket): void {
    this.unindex(this.entryOf(bucket));
    this.entries.delete(bucket);
    const { group } = bucket.shape;
    const siblings = group && this.byGroup.get(group.id);
    if (group && siblings?.delete(bucket) && siblings.size === 0) this.byGroup.delete(group.id);
  }

  /** Call it when another container has become the first of a bucket. */
  refresh(bucket: Bucket): void {
    for (const { section, leaf } of this.entryOf(bucket).places) section.tree.refresh(leaf);
  }

  /** A set of partitions that no executor has offered before costs one pass over the buckets. */
  followOffers(offers: Offer[]): void {
    if (offers.filter((offer) => this.offered.add(offer)).length === 0) return;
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
    const { group, abilities } = shape;
    const choices = this.offered.choicesFor(shape);
    const demands = demandsOf(
      shape,
      group && this.reservations.get(group.id),
      group && this.memberNeeds.get(group.id),
    );
    const signature = JSON.stringify([choices, demands]);
    if (signature === entry.signature) return;
    this.unindex(entry);
    entry.signature = signature;
    entry.places = demands.flatMap(({ kind, needs }) =>
      choices.map((partitions) => {
        const section = this.sectionFor({ kind, partitions, abilities });
        return { section, leaf: section.tree.insert(bucket, needs) };
      }),
    );
  }

  private unindex({ places }: Entry): void {
    for (const { section, leaf } of places) {
      section.tree.remove(leaf);
      if (!section.tree.root) this.bySection.delete(section.key);
    }
  }

  private sectionFor(requirements: Requirements): Section {
    const key = JSON.stringify(requirements);
    const section = this.bySection.get(key) ?? {
      key,
      ...requirements,
      tree: new BucketTree(() => this.steps++),
    };
    this.bySection.set(key, section);
    return section;
  }

  private entryOf(bucket: Bucket): Entry {
    return this.entries.get(bucket) as Entry;
  }
}

import { demandsOf, type DemandKind } from './demands';
import type { Offer } from './executor';
import type { Lane, Shape } from './lane';
import { LaneTree, type Leaf } from './lane-tree';
import { OfferedPartitions } from './partitions';
import type { Reservations } from './room';
import type { Crews } from './spans';
import { WatchedMap } from './watched-map';

/** The lanes that have one kind of demand, on machines that have all of these partitions. */
export interface Section {
  key: string;
  kind: DemandKind;
  partitions: string[];
  tree: LaneTree;
}

interface Entry {
  /** The shape as it was asked for. The lane itself has it with shortened lists of partitions. */
  asked: Shape;
  places: { section: Section; leaf: Leaf }[];
  /** The demands and partitions under which the lane is indexed, to tell whether they have changed. */
  signature: string;
}

/** Finds lanes by the room that they need, or by their group, so that a round need not look at all of them. */
export class LaneIndex {
  /** Counts the tree nodes that changes and searches have touched, which is the index's cost. */
  steps = 0;
  private readonly bySection = new Map<string, Section>();
  private readonly byGroup = new Map<string, Set<Lane>>();
  private readonly entries = new Map<Lane, Entry>();
  private readonly offered = new OfferedPartitions();
  private reservations: Reservations = new Map();
  private crews: Crews = new Map();

  sections(): Iterable<Section> {
    return this.bySection.values();
  }

  lanesOf(group: string): Iterable<Lane> {
    return this.byGroup.get(group) ?? [];
  }

  add(lane: Lane): void {
    const { shape } = lane;
    this.entries.set(lane, { asked: shape, places: [], signature: '' });
    if (shape.group)
      this.byGroup.set(shape.group.id, (this.byGroup.get(shape.group.id) ?? new Set()).add(lane));
    this.index(lane);
  }

  remove(lane: Lane): void {
    this.unindex(this.entryOf(lane));
    this.entries.delete(lane);
    const { group } = lane.shape;
    const siblings = group && this.byGroup.get(group.id);
    if (group && siblings?.delete(lane) && siblings.size === 0) this.byGroup.delete(group.id);
  }

  /** Call it when another container has become the first of a lane. */
  refresh(lane: Lane): void {
    for (const { section, leaf } of this.entryOf(lane).places) section.tree.refresh(leaf);
  }

  /** A set of partitions that no executor has offered before costs one pass over the lanes. */
  followOffers(offers: Offer[]): void {
    if (offers.filter((offer) => this.offered.add(offer)).length === 0) return;
    for (const [lane, { asked }] of this.entries)
      if (asked.partitions.length > 0 || asked.requiredPartitions?.length) this.index(lane);
  }

  /** Follows what groups need. Unless both maps are `WatchedMap`s, each call costs a pass over the groups. */
  followGroups(reservations: Reservations, crews: Crews): void {
    const watched = [reservations, crews].filter((map) => map instanceof WatchedMap);
    if (watched.length === 2 && reservations === this.reservations && crews === this.crews) return;
    [this.reservations, this.crews] = [reservations, crews];
    const reindex = (group: string): void => this.byGroup.get(group)?.forEach((lane) => this.index(lane));
    for (const map of watched) map.onChange = reindex;
    for (const group of this.byGroup.keys()) reindex(group);
  }

  private index(lane: Lane): void {
    this.steps++;
    const entry = this.entryOf(lane);
    const shape = (lane.shape = this.offered.shorten(entry.asked));
    const { group } = shape;
    const choices = this.offered.choicesFor(shape);
    const demands = demandsOf(
      shape,
      group && this.reservations.get(group.id),
      group && this.crews.get(group.id),
    );
    const signature = JSON.stringify([choices, demands]);
    if (signature === entry.signature) return;
    this.unindex(entry);
    entry.signature = signature;
    entry.places = demands.flatMap(({ kind, needs }) =>
      choices.map((partitions) => {
        const section = this.sectionFor(kind, partitions);
        return { section, leaf: section.tree.insert(lane, needs) };
      }),
    );
  }

  private unindex({ places }: Entry): void {
    for (const { section, leaf } of places) {
      section.tree.remove(leaf);
      if (!section.tree.root) this.bySection.delete(section.key);
    }
  }

  private sectionFor(kind: DemandKind, partitions: string[]): Section {
    const key = JSON.stringify([kind, partitions]);
    const section = this.bySection.get(key) ?? {
      key,
      kind,
      partitions,
      tree: new LaneTree(() => this.steps++),
    };
    this.bySection.set(key, section);
    return section;
  }

  private entryOf(lane: Lane): Entry {
    return this.entries.get(lane) as Entry;
  }
}

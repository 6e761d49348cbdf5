import { nodesOf, type Offer } from './executor';
import type { Shape } from './bucket';

/**
 * The partitions that executors have offered. Users may name any partition, and as many as they like, so
 * the queue is indexed only by these.
 */
export class OfferedPartitions {
  private readonly names = new Set<string>();
  /** The partitions of each kind of machine. */
  private readonly machines = new Map<string, string[]>();

  /** Takes note of an offer. Says whether it has a set of partitions that no earlier offer had. */
  add(offer: Offer): boolean {
    const before = this.machines.size;
    for (const { partitions } of nodesOf(offer) ?? [offer]) {
      if (partitions.length > 0) this.machines.set(JSON.stringify(partitions.toSorted()), partitions);
      for (const name of partitions) this.names.add(name);
    }
    return this.machines.size > before;
  }

  /** A shape that the same executors serve, with no repeated names and at most one unknown name in a list. */
  shorten(shape: Shape): Shape {
    const { partitions, requiredPartitions: required = [] } = shape;
    if (partitions.length <= 1 && required.length <= 1) return shape;
    const offered = [...new Set(partitions.filter((name) => this.names.has(name)))];
    const unknown = required.find((name) => !this.names.has(name));
    return {
      ...shape,
      partitions: offered.length > 0 ? offered : partitions.slice(0, 1),
      requiredPartitions: unknown === undefined ? [...new Set(required)] : [unknown],
    };
  }

  /**
   * A machine serves the shape if it has all the partitions of one of these sorted lists. A list that no
   * machine has is left out.
   */
  choicesFor({ partitions, requiredPartitions: required = [] }: Shape): string[][] {
    const choices = partitions.length > 0 ? partitions.map((name) => [name, ...required]) : [required];
    return choices.map((names) => [...new Set(names)].sort()).filter((names) => this.isOffered(names));
  }

  private isOffered(names: string[]): boolean {
    if (!names.every((name) => this.names.has(name))) return false;
    return names.length <= 1 || [...this.machines.values()].some((machine) => hasAll(machine, names));
  }
}

export const hasAll = (partitions: string[], wanted: string[]): boolean =>
  wanted.every((name) => partitions.includes(name));

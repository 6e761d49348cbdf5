import type { Container } from '../containers/container';
import { featuresFor, type Feature } from '../containers/features';
import type { Resources, RunSpec, Scheduling } from '../containers/run-spec';
import type { Want } from '../containers/wants';

/** What a container needs of an executor. */
export interface Shape extends Pick<Scheduling, 'requiredPartitions' | 'abilities' | 'endless' | 'group'> {
  resources: Resources;
  partitions: string[];
  features?: Feature[];
}

/** Work that has no `spec` needs no feature. */
export function shapeOf({
  resources,
  scheduling,
  spec,
}: Pick<Container, 'resources' | 'scheduling'> & { spec?: RunSpec }): Shape {
  const { maxRunTime: _maxRunTime, size: _size, ...needs } = scheduling;
  return { resources, ...needs, ...(spec && { features: featuresFor(spec) }) };
}

export interface Waiting {
  uuid: string;
  priority: number;
  size?: number;
  /** The log position at which the container was queued: lower is older. */
  since: number;
}

/** Queue order. Negative when `a` goes first: the higher priority, then the smaller, then the older. */
export const byQueueOrder = (a: Waiting, b: Waiting): number =>
  b.priority - a.priority || (a.size ?? 0) - (b.size ?? 0) || a.since - b.since;

/** Whose turn a container takes. A parent's children are kept apart, because limits treat them differently. */
export type Owner = Omit<Want, 'priority'>;

/** The waiting containers of one owner and one shape. If the first of them fits nowhere, neither do the others. */
export interface Bucket {
  owner: Owner;
  shape: Shape;
  /** Sorted with the next to go last, so that taking that container moves no other. */
  waiting: Waiting[];
  /** Buckets are numbered in the order in which they were made. */
  serial: number;
}

/** The container of a bucket that goes next. A bucket in the queue is never empty. */
export const firstOf = ({ waiting }: Bucket): Waiting => waiting[waiting.length - 1] as Waiting;

/** Where `entry` is in a bucket's list, or where it belongs. */
export function indexIn({ waiting }: Bucket, entry: Waiting): number {
  let [low, high] = [0, waiting.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (byQueueOrder(waiting[middle] as Waiting, entry) > 0) low = middle + 1;
    else high = middle;
  }
  return low;
}

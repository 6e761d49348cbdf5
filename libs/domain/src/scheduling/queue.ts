import type { Container } from '../containers/container';
import type { Resources, Scheduling } from '../containers/run-spec';

/** What a container needs of an executor. */
export interface Shape extends Pick<Scheduling, 'requiredPartitions' | 'endless' | 'group'> {
  resources: Resources;
  partitions: string[];
}

export interface Waiting {
  uuid: string;
  priority: number;
  size?: number;
  /** The position at which it was queued: lower is older. */
  since: number;
}

/** Negative when `a` goes first: the higher priority, then the smaller, then the older. */
export const byTurn = (a: Waiting, b: Waiting): number =>
  b.priority - a.priority || (a.size ?? 0) - (b.size ?? 0) || a.since - b.since;

/** The waiting containers of one shape, the next to go last, so that taking it moves nothing. */
export interface Lane {
  shape: Shape;
  waiting: Waiting[];
}

/**
 * The containers that wait for room, in one sorted lane for each shape. If the head of a lane fits
 * nowhere, neither does the rest, so a decision costs by the number of shapes and not by the queue.
 */
export class Queue {
  private readonly byShape = new Map<string, Lane>();
  private readonly entries = new Map<string, { key: string; entry: Waiting }>();

  get size(): number {
    return this.entries.size;
  }

  lanes(): Iterable<Lane> {
    return this.byShape.values();
  }

  /** Adds, moves or removes a container, as its state demands. */
  update(container: Container): void {
    this.remove(container.uuid);
    if (container.status !== 'Queued' || container.priority === 0) return;
    const shape = shapeOf(container);
    const key = JSON.stringify(shape);
    const lane = this.byShape.get(key) ?? { shape, waiting: [] };
    const { uuid, priority, scheduling, createdPosition: since } = container;
    const entry = { uuid, priority, size: scheduling.size, since };
    lane.waiting.splice(indexOf(lane.waiting, entry), 0, entry);
    this.byShape.set(key, lane);
    this.entries.set(entry.uuid, { key, entry });
  }

  private remove(uuid: string): void {
    const known = this.entries.get(uuid);
    const lane = known && this.byShape.get(known.key);
    if (!known || !lane) return;
    lane.waiting.splice(indexOf(lane.waiting, known.entry), 1);
    if (lane.waiting.length === 0) this.byShape.delete(known.key);
    this.entries.delete(uuid);
  }
}

export function shapeOf({ resources, scheduling }: Container): Shape {
  const { maxRunTime: _maxRunTime, size: _size, ...needs } = scheduling;
  return { resources, ...needs };
}

function indexOf(waiting: Waiting[], entry: Waiting): number {
  let [low, high] = [0, waiting.length];
  while (low < high) {
    const middle = (low + high) >>> 1;
    if (byTurn(waiting[middle] as Waiting, entry) > 0) low = middle + 1;
    else high = middle;
  }
  return low;
}

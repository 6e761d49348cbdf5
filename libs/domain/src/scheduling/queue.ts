import type { Container } from '../containers/container';
import { digestOf } from '../values/json';
import { firstOf, indexIn, shapeOf, type Lane, type Shape, type Waiting } from './lane';
import { LaneIndex } from './lane-index';

export { byTurn, shapeOf, type Lane, type Shape, type Waiting } from './lane';
export { WatchedMap } from './watched-map';

/** The containers that wait for room, in one sorted lane for each shape, with an index of the lanes. */
export class Queue {
  readonly index = new LaneIndex();
  private readonly byShape = new Map<string, Lane>();
  private readonly entries = new Map<string, { key: string; entry: Waiting }>();
  private lanesMade = 0;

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
    const key = keyOf(shape);
    const { uuid, priority, scheduling, createdPosition: since } = container;
    const entry = { uuid, priority, size: scheduling.size, since };
    this.entries.set(uuid, { key, entry });

    const lane = this.byShape.get(key);
    if (lane) {
      lane.waiting.splice(indexIn(lane, entry), 0, entry);
      if (firstOf(lane) === entry) this.index.refresh(lane);
    } else {
      const created = { shape, waiting: [entry], serial: this.lanesMade++ };
      this.byShape.set(key, created);
      this.index.add(created);
    }
  }

  private remove(uuid: string): void {
    const known = this.entries.get(uuid);
    const lane = known && this.byShape.get(known.key);
    if (!known || !lane) return;
    this.entries.delete(uuid);
    const wasFirst = firstOf(lane) === known.entry;
    lane.waiting.splice(indexIn(lane, known.entry), 1);
    if (lane.waiting.length === 0) {
      this.byShape.delete(known.key);
      this.index.remove(lane);
    } else if (wasFirst) {
      this.index.refresh(lane);
    }
  }
}

/**
 * A long shape is known by its digest. V8 hashes a very long string by its length alone, so a map with many
 * such keys would compare each new key with all the others.
 */
function keyOf(shape: Shape): string {
  const text = JSON.stringify(shape);
  return text.length > 1024 ? digestOf(text) : text;
}

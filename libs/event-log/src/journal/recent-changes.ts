import { keysOf, type LogEvent } from '@reprise/domain';
import { sizeOf } from '../commits/codec';

const MAX_BYTES = 8 * 2 ** 20;
const MAX_KEYS = 50_000;

/** A damaged event touches only its stream. Loading that stream fails, and says why. */
function keysIfReadable(event: LogEvent): string[] {
  try {
    return keysOf(event);
  } catch {
    return [];
  }
}

/** What one process remembers of the end of the log: the last events, and when each key last changed. */
export class RecentChanges {
  private events: LogEvent[] = [];
  private bytes = 0;
  /** Keys are kept in two generations, so that the older half can be dropped in one assignment. */
  private touched = new Map<string, number>();
  private touchedBefore = new Map<string, number>();
  private generationStart: number;

  /** @param horizon Changes up to this position are not remembered. */
  constructor(private horizon: number) {
    this.generationStart = horizon;
  }

  add(event: LogEvent): void {
    this.events.push(event);
    this.bytes += sizeOf(event);
    for (const key of [event.stream, ...keysIfReadable(event)]) this.touched.set(key, event.position);

    if (this.bytes > MAX_BYTES) {
      this.events = this.events.slice(Math.ceil(this.events.length / 2));
      this.bytes = this.events.reduce((sum, kept) => sum + sizeOf(kept), 0);
    }
    if (this.touched.size > MAX_KEYS) {
      [this.touchedBefore, this.touched] = [this.touched, new Map<string, number>()];
      [this.horizon, this.generationStart] = [this.generationStart, event.position];
    }
  }

  /** A position after which the stream or key has certainly not changed. */
  lastChange(key: string): number {
    return this.touched.get(key) ?? this.touchedBefore.get(key) ?? this.horizon;
  }

  /** Undefined if the events that follow `position` are no longer all here. */
  after(position: number, limit = Infinity): LogEvent[] | undefined {
    const start = position + 1 - (this.events[0]?.position ?? Infinity);
    return start < 0 ? undefined : this.events.slice(start, start + limit);
  }
}

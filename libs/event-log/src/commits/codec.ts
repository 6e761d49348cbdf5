import type { DomainEvent, Envelope, LogEvent } from '@reprise/domain';
import { messageOf } from '@reprise/platform';
import { requireReadable, schemaOf, upcast } from './schemas';

/**
 * An event as MongoDB holds it. `data` is JSON text, because users' keys (dotted, `$`-prefixed,
 * `__proto__`) and numbers do not all survive BSON unchanged.
 */
export type StoredEvent = Envelope & { type: string; data: string };

/** One atomic append. `_id` is the position of its first event: one past the end of the last commit. */
export interface Commit {
  _id: number;
  events: StoredEvent[];
  /** Set only in a seal, a commit with no events that closes the log. Names the copy in which the log continues. */
  continuedIn?: string;
}

const USUAL_SIZE = 1000;
/** The sizes of large events only, because an entry here costs as much as decoding a small event. */
const sizes = new WeakMap<LogEvent, number>();

/** Copies member by member, which gives all events one hidden class, and is several times as fast as a spread. */
function withData<Data>(
  from: Omit<StoredEvent, 'data'>,
  data: Data,
): Envelope & { type: string; data: Data } {
  const { id, type, stream, version, schema, actor, causation, correlation, owner, position, time } = from;
  return { id, type, stream, version, schema, actor, causation, correlation, owner, data, position, time };
}

/**
 * An event in the current schema of its type. If its `data` is damaged, reading that member throws, so
 * that only the event's own object fails, and not the other objects that were read with it.
 */
export function decode(stored: StoredEvent): LogEvent {
  requireReadable(stored);
  const event = withData(stored, undefined as unknown) as LogEvent;
  event.schema = schemaOf(stored.type);
  try {
    event.data = upcast(stored, JSON.parse(stored.data)) as DomainEvent['data'];
  } catch (cause) {
    const get = (): never => {
      throw new Error(`The data of event ${stored.position} cannot be read: ${messageOf(cause)}`, { cause });
    };
    Object.defineProperty(event, 'data', { get, enumerable: true });
  }
  const size = sizeOfStored(stored);
  if (size > USUAL_SIZE * 1.5) sizes.set(event, size);
  return event;
}

export const encode = (event: LogEvent): StoredEvent => withData(event, JSON.stringify(event.data));

export const sizeOfStored = ({ data }: { data: string }): number => data.length + 400;

/** An event's approximate size in bytes, for bounding what is kept in memory. */
export const sizeOf = (event: LogEvent): number => sizes.get(event) ?? USUAL_SIZE;

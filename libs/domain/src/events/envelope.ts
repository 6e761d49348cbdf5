import type { Timestamp } from '../values/time';

/** An event as a `decide` function returns it, before the log has recorded it. */
export type Fact<Type extends string, Data extends object = Record<string, never>> = {
  type: Type;
  data: Data;
};

/** What the log records about every event. */
export interface Envelope {
  id: string;
  /** The event's place in the whole log: 1, 2, 3 and so on, with no gaps. */
  position: number;
  /** The UUID of the object that it is about. */
  stream: string;
  /** The event's place in its stream, from 1. */
  version: number;
  /** Never earlier than that of the event before it. */
  time: Timestamp;
  /** The user who asked for it, or `service:NAME` when a service acted by itself. */
  actor: string;
  /** The user whose object this is; null for what the system owns. */
  owner: string | null;
  /** The id of the command or event that led directly to it. */
  causation: string;
  /** The id of the client's call that all of this goes back to. */
  correlation: string;
  /** The version of its type's `data`. */
  schema: number;
}

export type Recorded<Event> = Event & Envelope;

/** What every object's state has. `fold` keeps it, so that no `evolve` needs to. */
export interface Stamp {
  uuid: string;
  version: number;
  createdAt: Timestamp;
  createdPosition: number;
  modifiedAt: Timestamp;
  modifiedPosition: number;
  modifiedBy: string;
  /** The latest event's correlation id, which any work that follows from that event carries on. */
  correlation: string;
}

export type Stamped<State> = State & Stamp;

/** A state as `evolve` returns it. Each variant of a union stays apart. */
export type Unstamped<State> = State extends unknown ? Omit<State, keyof Stamp> : never;

/** An object of one user, kept directly or in one of that user's projects. */
export interface Owned {
  user: string;
  deleted: boolean;
}

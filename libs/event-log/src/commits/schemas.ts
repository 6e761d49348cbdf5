import { EMITTERS, requireKnown, NewerReleaseError, type DomainEvent, type Envelope } from '@reprise/domain';

/** Turns an event's `data` into that of the next schema. It is pure: replays must come out the same. */
export type Upcaster = (data: never, envelope: Envelope) => object;

/** For each type of event, the steps from schema 1 to 2, from 2 to 3, and so on. */
export type Upcasters = Partial<Record<DomainEvent['type'], Upcaster[]>>;

/**
 * To change the shape of an event, append a step to its type here. That raises the schema that new events
 * get, and older releases stop when they read such an event. A step is never changed or removed.
 */
export const UPCASTERS: Upcasters = {};

type Typed = Envelope & { type: string };

const stepsOf = (type: string): Upcaster[] => UPCASTERS[type as DomainEvent['type']] ?? [];

/** The schema with which events of a type are written, and in which all other code sees them. */
export const schemaOf = (type: string): number => stepsOf(type).length + 1;

/** Every type of event that this release knows, with its schema. */
export const knownSchemas = (): [type: string, schema: number][] =>
  Object.keys(EMITTERS).map((type) => [type, schemaOf(type)]);

/** Throws a `NewerReleaseError` unless this release knows the event's type, schema and kind of stream. */
export function requireReadable(event: Typed): void {
  requireKnown(event);
  if (event.schema > schemaOf(event.type))
    throw new NewerReleaseError(event.position, `is a ${event.type} of schema ${event.schema}`);
}

/** `data`, which has the schema that `event` names, in the current schema of its type. */
export function upcast(event: Typed, data: unknown): unknown {
  const steps = stepsOf(event.type);
  for (let { schema } = event; schema <= steps.length; schema++)
    data = (steps[schema - 1] as Upcaster)(data as never, event);
  return data;
}

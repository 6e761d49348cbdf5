export type RefusalCode =
  | 'malformed'
  | 'unauthenticated'
  | 'forbidden'
  | 'not-found'
  | 'invalid'
  | 'too-large'
  | 'overloaded'
  | 'storage-full'
  | 'unavailable';

/** A "no" that a client can act on. */
export class Refusal extends Error {
  constructor(
    readonly code: RefusalCode,
    readonly reason: string,
    readonly field?: string,
  ) {
    super(field ? `${field}: ${reason}` : reason);
    this.name = 'Refusal';
  }
}

export const invalid = (field: string, reason: string): Refusal => new Refusal('invalid', reason, field);

export const forbidden = (reason: string): Refusal => new Refusal('forbidden', reason);

export const unavailable = (reason: string): Refusal => new Refusal('unavailable', reason);

/** Also the answer for what exists but is another user's. */
export const notFound = (what: string): Refusal => new Refusal('not-found', `${what} was not found`);

export function isRefusal(error: unknown, code?: RefusalCode): error is Refusal {
  return error instanceof Refusal && (code === undefined || error.code === code);
}

/** Whether the refusal is of the moment, and not of what was asked. Only such a one is worth repeating. */
export const mayPass = ({ code }: Refusal): boolean =>
  code === 'unavailable' || code === 'overloaded' || code === 'storage-full';

/** What a `decide` function returns: the facts to record, possibly none, or why not. */
export type Decision<Event> = Event[] | Refusal;

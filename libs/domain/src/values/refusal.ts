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

const MAX_FIELD_LENGTH = 1000;
const MAX_REASON_LENGTH = 20_000;

/** Leaves out the middle of a long text, because a message's cause is usually at one end. */
export function withoutMiddle(text: string, length: number): string {
  if (text.length <= length) return text;
  const half = Math.floor((length - 1) / 2);
  return `${text.slice(0, half)}…${text.slice(-half)}`.replace(/\p{Surrogate}/gu, '');
}

/** An error that a client can act on. It may quote the client's input, and is cut to fit in any message. */
export class Refusal extends Error {
  readonly reason: string;
  readonly field?: string;

  constructor(
    readonly code: RefusalCode,
    reason: string,
    field?: string,
  ) {
    super();
    this.name = 'Refusal';
    this.reason = withoutMiddle(reason, MAX_REASON_LENGTH);
    this.field = field && withoutMiddle(field, MAX_FIELD_LENGTH);
    this.message = this.field ? `${this.field}: ${this.reason}` : this.reason;
  }
}

export const invalid = (field: string, reason: string): Refusal => new Refusal('invalid', reason, field);

export const forbidden = (reason: string): Refusal => new Refusal('forbidden', reason);

export const unavailable = (reason: string): Refusal => new Refusal('unavailable', reason);

/** Also the answer for an object that exists but belongs to another user. */
export const notFound = (what: string): Refusal => new Refusal('not-found', `${what} was not found`);

export function isRefusal(error: unknown, code?: RefusalCode): error is Refusal {
  return error instanceof Refusal && (code === undefined || error.code === code);
}

/** Whether the same call may succeed later. Only such a call is worth repeating. */
export const isTemporary = ({ code }: Refusal): boolean =>
  code === 'unavailable' || code === 'overloaded' || code === 'storage-full';

/** What a `decide` function returns: the events to record, possibly none, or a refusal. */
export type Decision<Event> = Event[] | Refusal;

/** Throws the result of a check if that is a refusal, and returns it otherwise. */
export function orThrow<T>(result: T | Refusal): T {
  if (result instanceof Refusal) throw result;
  return result;
}

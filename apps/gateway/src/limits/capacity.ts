import type { IncomingMessage, ServerResponse } from 'node:http';
import { unavailable } from '@reprise/domain';
import type { Limits } from '@reprise/limits';
import { KeyedLimiter } from './keyed-limiter';
import { Pool } from './pool';

/** All callers who are not authenticated yet count as one holder. */
const UNAUTHENTICATED = '';

/** For each user. A read may hold one of MongoDB's connections for seconds, or megabytes of memory. */
const READS_AT_ONCE = 8;
/** A call with a large body may go on to wait for an image, and the user's next call need not wait so long. */
const LARGE_BODY_TURN_MS = 3000;

const reservations = new WeakMap<IncomingMessage, Reservation>();

export const reservationOf = (request: IncomingMessage): Reservation =>
  reservations.get(request) as Reservation;

/** Bounds a gateway's memory, by limiting its open calls and the bytes of their bodies. */
export class Capacity {
  readonly calls: Pool;
  readonly bytes: Pool;
  readonly reads = new KeyedLimiter(READS_AT_ONCE);
  readonly largeBodies = new KeyedLimiter(1);

  constructor(readonly limits: Limits) {
    this.calls = new Pool(limits.openCalls);
    this.bytes = new Pool(limits.heldBodies);
  }

  track(request: IncomingMessage, response: ServerResponse): void {
    const reservation = new Reservation(this);
    reservations.set(request, reservation);
    // A pipelined response that never got its turn is not closed with its connection.
    const release = (): void => {
      request.socket.off('close', release);
      reservation.release();
    };
    response.once('close', release);
    if (!response.socket) request.socket.setMaxListeners(0).once('close', release);
  }
}

/** What one call has taken of the gateway's capacity, until its response ends. */
export class Reservation {
  private holder = UNAUTHENTICATED;
  private calls = 0;
  private bytes = 0;
  private released = false;
  private readonly atRelease: (() => void)[] = [];

  constructor(private readonly capacity: Capacity) {}

  get limits(): Limits {
    return this.capacity.limits;
  }

  /** Counts the call and its bytes against `holder` from now on. */
  chargeTo(holder = UNAUTHENTICATED): void {
    if (this.released) return;
    const { bytes } = this;
    this.returnToPools();
    this.holder = holder;
    this.capacity.calls.take(holder, 1);
    this.calls = 1;
    if (bytes > 0) this.addBytes(bytes);
  }

  addBytes(bytes: number): void {
    if (this.released) return;
    this.capacity.bytes.take(this.holder, bytes);
    this.bytes += bytes;
  }

  /** Runs a read in one of `key`'s turns. The turn lasts until the read has ended and its answer is sent. */
  async read<T>(key: string, work: () => Promise<T>): Promise<T> {
    const end = await this.turnIn(this.capacity.reads, key);
    try {
      return await work();
    } finally {
      this.onRelease(end);
    }
  }

  /** Calls `end` when the call is over, which may be at once. */
  onRelease(end: () => void): void {
    if (this.released) end();
    else this.atRelease.push(end);
  }

  /** Parsing and checking a large body blocks the process, so each user's large bodies take turns. */
  async awaitLargeBodyTurn(user: string): Promise<void> {
    const end = await this.turnIn(this.capacity.largeBodies, user);
    this.atRelease.push(end);
    setTimeout(end, LARGE_BODY_TURN_MS).unref();
  }

  release(): void {
    this.returnToPools();
    this.released = true;
    for (const end of this.atRelease.splice(0)) end();
  }

  private async turnIn(limiter: KeyedLimiter, key: string): Promise<() => void> {
    const end = await limiter.take(key);
    if (!this.released) return end;
    end();
    throw unavailable('the client closed the connection');
  }

  private returnToPools(): void {
    if (this.calls > 0) this.capacity.calls.release(this.holder, this.calls);
    if (this.bytes > 0) this.capacity.bytes.release(this.holder, this.bytes);
    this.calls = this.bytes = 0;
  }
}

import type { IncomingMessage, ServerResponse } from 'node:http';
import { unavailable } from '@reprise/domain';
import type { Limits } from '@reprise/limits';
import { KeyedLimiter } from './keyed-limiter';
import { Pool } from './pool';

/** All callers who are not known yet count as one. */
const UNKNOWN = '';

/** Of one user at a time. Each may hold one of MongoDB's connections for seconds, or megabytes of memory. */
const READS_AT_ONCE = 8;
/** A call with a large body may go on to wait for an image, and the user's next need not wait for that. */
const LARGE_BODY_TURN_MS = 3000;

const shares = new WeakMap<IncomingMessage, Share>();

export const shareOf = (request: IncomingMessage): Share => shares.get(request) as Share;

/** Bounds a gateway's memory: the calls that it has open, and the bodies that it holds for them. */
export class Load {
  readonly calls: Pool;
  readonly bytes: Pool;
  readonly reads = new KeyedLimiter(READS_AT_ONCE);
  readonly largeBodies = new KeyedLimiter(1);

  constructor(readonly limits: Limits) {
    this.calls = new Pool(limits.openCalls);
    this.bytes = new Pool(limits.heldBodies);
  }

  track(request: IncomingMessage, response: ServerResponse): void {
    const share = new Share(this);
    shares.set(request, share);
    // A pipelined response that never got its turn is not closed with its connection.
    const release = (): void => {
      request.socket.off('close', release);
      share.release();
    };
    response.once('close', release);
    if (!response.socket) request.socket.setMaxListeners(0).once('close', release);
  }
}

/** One call's part of the load, until its response ends. */
export class Share {
  private holder = UNKNOWN;
  private calls = 0;
  private bytes = 0;
  private released = false;
  private readonly atRelease: (() => void)[] = [];

  constructor(private readonly load: Load) {}

  get limits(): Limits {
    return this.load.limits;
  }

  /** Counts the call, and whatever it holds, against `holder` from now on. */
  open(holder = UNKNOWN): void {
    if (this.released) return;
    const { bytes } = this;
    this.giveBack();
    this.holder = holder;
    this.load.calls.take(holder, 1);
    this.calls = 1;
    if (bytes > 0) this.hold(bytes);
  }

  hold(bytes: number): void {
    if (this.released) return;
    this.load.bytes.take(this.holder, bytes);
    this.bytes += bytes;
  }

  /** Runs a read in one of `key`'s turns. The turn lasts until the read has ended and its answer is sent. */
  async read<T>(key: string, work: () => Promise<T>): Promise<T> {
    const end = await this.turnIn(this.load.reads, key);
    try {
      return await work();
    } finally {
      if (this.released) end();
      else this.atRelease.push(end);
    }
  }

  /** Parsing and checking a large body blocks the process, so a user's are taken one at a time. */
  async awaitLargeBodyTurn(user: string): Promise<void> {
    const end = await this.turnIn(this.load.largeBodies, user);
    this.atRelease.push(end);
    setTimeout(end, LARGE_BODY_TURN_MS).unref();
  }

  release(): void {
    this.giveBack();
    this.released = true;
    for (const end of this.atRelease.splice(0)) end();
  }

  private async turnIn(limiter: KeyedLimiter, key: string): Promise<() => void> {
    const end = await limiter.take(key);
    if (!this.released) return end;
    end();
    throw unavailable('the client closed the connection');
  }

  private giveBack(): void {
    if (this.calls > 0) this.load.calls.give(this.holder, this.calls);
    if (this.bytes > 0) this.load.bytes.give(this.holder, this.bytes);
    this.calls = this.bytes = 0;
  }
}

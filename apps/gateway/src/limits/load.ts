import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Limits } from '@reprise/runtime';
import { Pool } from './pool';

/** All callers who are not known yet count as one. */
const UNKNOWN = '';

const shares = new WeakMap<IncomingMessage, Share>();

export const shareOf = (request: IncomingMessage): Share => shares.get(request) as Share;

/** Bounds a gateway's memory: the calls that it has open, and the bodies that it holds for them. */
export class Load {
  readonly calls: Pool;
  readonly bytes: Pool;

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

  release(): void {
    this.giveBack();
    this.released = true;
  }

  private giveBack(): void {
    if (this.calls > 0) this.load.calls.give(this.holder, this.calls);
    if (this.bytes > 0) this.load.bytes.give(this.holder, this.bytes);
    this.calls = this.bytes = 0;
  }
}

import type { Readable } from 'node:stream';
import { buffer } from 'node:stream/consumers';

export const MAX_BLOCK_BYTES = 64 * 2 ** 20;

/** A temporary file or object of this age was left by a crash, and is not part of work under way. */
export const ABANDONED_MS = 24 * 3600 * 1000;

export type Bytes = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

export interface ByteRange {
  offset: number;
  length: number;
}

/** Immutable bytes, addressed as `md5+size`. It knows nothing of who may read them. */
export abstract class BlockStore {
  /**
   * Stores a block, or renews it if it is already there, and gives its address once it is durable.
   * Refuses bytes that do not have the MD5 `expected`.
   */
  abstract put(bytes: Bytes, expected?: string): Promise<string>;

  /** Refuses with `not-found` if there is no such block. */
  abstract open(address: string, range?: ByteRange): Promise<Readable>;

  abstract has(address: string): Promise<boolean>;

  /** Records that a block was used just now, which keeps it from garbage collection. False if it is gone. */
  abstract renew(address: string): Promise<boolean>;

  /** The address of every block, in no order. */
  abstract list(): AsyncIterable<string>;

  /** Whether a block was last written or renewed before `since`, in milliseconds. */
  abstract isIdle(address: string, since: number): Promise<boolean>;

  /**
   * Removes a block if it has been idle since `idleSince`, and returns whether it did. This is atomic with
   * respect to `put` and `renew`: a block that was renewed is never lost.
   */
  abstract remove(address: string, idleSince: number): Promise<boolean>;

  /** Throws, with the cause, if the store cannot be used now. */
  abstract check(): Promise<void>;

  async *read(address: string, range?: ByteRange): AsyncGenerator<Buffer> {
    yield* (await this.open(address, range)) as AsyncIterable<Buffer>;
  }

  putText(text: string): Promise<string> {
    return this.put([Buffer.from(text)]);
  }

  async readText(address: string): Promise<string> {
    return (await buffer(await this.open(address))).toString();
  }
}

import os from 'node:os';
import { Readable } from 'node:stream';
import { EMPTY_HASH, isHash, notFound } from '@reprise/domain';
import { randomText } from '@reprise/platform';
import { ABANDONED_MS, BlockStore, type ByteRange, type Bytes } from '../store/block-store';
import { withDraft } from '../store/draft';
import { Bucket } from './bucket';
import type { BucketOptions } from './options';
import { UseTimes } from './use-times';

function keyOf(address: string): string {
  if (!isHash(address)) throw notFound(`The block ${address}`);
  return `blocks/${address}`;
}

/**
 * Blocks as objects in `blocks/`. S3 cannot test and delete in one step, so two rules stand in for a lock.
 * A writer records its use, and then looks for the block. A removal deletes the block, keeping a copy of
 * its own in `outgoing/`, and then looks for a use. As reads see earlier writes, the writer or the removal sees the other.
 */
export class S3Store extends BlockStore {
  private readonly bucket: Bucket;
  private readonly uses: UseTimes;

  constructor(options: BucketOptions) {
    super();
    this.bucket = new Bucket(options);
    this.uses = new UseTimes(this.bucket);
  }

  put(bytes: Bytes, expected?: string): Promise<string> {
    return withDraft({ folder: os.tmpdir(), named: false }, bytes, expected, async (draft) => {
      const key = keyOf(draft.address);
      await this.uses.record(draft.address);
      for (;;) {
        if ((await this.isInPlace(key)) ? await draft.isIn(this) : await this.bucket.create(key, draft))
          return;
      }
    });
  }

  async open(address: string, range?: ByteRange): Promise<Readable> {
    if (address === EMPTY_HASH || range?.length === 0) return Readable.from([], { objectMode: false });
    const bytes = await this.withKey(address, (key) => this.bucket.get(key, range));
    if (!bytes) throw notFound(`The block ${address}`);
    return bytes;
  }

  async has(address: string): Promise<boolean> {
    return address === EMPTY_HASH || this.withKey(address, (key) => this.isInPlace(key));
  }

  async renew(address: string): Promise<boolean> {
    if (address === EMPTY_HASH) return true;
    const inBlocks = keyOf(address);
    await this.uses.record(address);
    return this.withKey(address, (key) =>
      key === inBlocks ? this.isInPlace(key) : this.bucket.copy(key, inBlocks),
    );
  }

  async *list(): AsyncGenerator<string> {
    await this.recover();
    const stored = new Set<string>();
    for await (const name of this.bucket.list('blocks/')) if (isHash(name)) stored.add(name);
    await this.uses.prune(stored);
    yield* stored;
  }

  async isIdle(address: string, since: number): Promise<boolean> {
    return (await this.idleUses(address, since)) !== undefined;
  }

  async remove(address: string, idleSince: number): Promise<boolean> {
    const [inBlocks, aside] = [keyOf(address), `outgoing/${address}/${Date.now()}-${randomText(12)}`];
    const uses = await this.idleUses(address, idleSince);
    if (!uses || !(await this.bucket.copy(inBlocks, aside))) return false;
    await this.bucket.delete(inBlocks);
    if (await this.uses.isUsed(address, idleSince)) await this.bucket.copy(aside, inBlocks);
    await this.bucket.delete(aside);
    // Asked again, because a renewal may still be copying from what has just been deleted.
    if ((await this.has(address)) || (await this.uses.isUsed(address, idleSince))) return false;
    await this.uses.forget(address, uses);
    return true;
  }

  check(): Promise<void> {
    return this.bucket.check();
  }

  /** An idle block's uses, or else undefined. A block that an operator copied in has none, so its object's time counts. */
  private async idleUses(address: string, since: number): Promise<number[] | undefined> {
    const writtenAt = await this.bucket.writtenAt(keyOf(address));
    if (writtenAt === undefined) return undefined;
    const uses = await this.uses.of(address);
    return (uses.length > 0 ? uses : [writtenAt]).every((time) => time < since) ? uses : undefined;
  }

  private async isInPlace(key: string): Promise<boolean> {
    return (await this.bucket.writtenAt(key)) !== undefined;
  }

  /** Tries a block's key, then the copies that removals hold, and then the key again, since a copy may have been restored. */
  private async withKey<T>(address: string, use: (key: string) => Promise<T>): Promise<T> {
    const inPlace = await use(keyOf(address));
    if (inPlace) return inPlace;
    for await (const name of this.bucket.list(`outgoing/${address}/`)) {
      const aside = await use(`outgoing/${address}/${name}`);
      if (aside) return aside;
    }
    return use(keyOf(address));
  }

  /** Restores the blocks that a crash left half removed. A copy stays until no removal can still be relying on it. */
  private async recover(): Promise<void> {
    for await (const key of this.bucket.list('outgoing/')) {
      const [address = '', name = ''] = key.split('/');
      if (!isHash(address)) continue;
      await this.renew(address);
      if (parseInt(name, 10) < Date.now() - ABANDONED_MS) await this.bucket.delete(`outgoing/${key}`);
    }
  }
}

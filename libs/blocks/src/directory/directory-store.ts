import fs from 'node:fs/promises';
import path from 'node:path';
import { Readable } from 'node:stream';
import { EMPTY_HASH, isHash, notFound } from '@reprise/domain';
import { codeOf, ifMissing, syncFolder } from '@reprise/platform';
import { ABANDONED_MS, BlockStore, type ByteRange, type Bytes } from '../store/block-store';
import { CHUNK, withDraft, type Draft } from '../store/draft';

const SHARDS = Array.from({ length: 256 }, (_, index) => index.toString(16).padStart(2, '0'));

/** Blocks as files in `ROOT/ab/abcd…+size`. Several processes can share one root. */
export class DirectoryStore extends BlockStore {
  private readonly incoming: string;
  /** Where a block is for a moment while it is being removed. Until the block is deleted, any use restores it. */
  private readonly outgoing: string;

  private constructor(private readonly root: string) {
    super();
    this.incoming = path.join(root, 'incoming');
    this.outgoing = path.join(root, 'outgoing');
  }

  static async open(root: string): Promise<DirectoryStore> {
    const store = new DirectoryStore(path.resolve(root));
    await fs.mkdir(store.incoming, { recursive: true, mode: 0o700 });
    await fs.mkdir(store.outgoing, { recursive: true, mode: 0o700 });
    await Promise.all(SHARDS.map((shard) => fs.mkdir(path.join(store.root, shard), { recursive: true })));
    await syncFolder(store.root);
    await store.removeAbandonedUploads();
    return store;
  }

  put(bytes: Bytes, expected?: string): Promise<string> {
    return withDraft({ folder: this.incoming, named: true }, bytes, expected, (draft) => this.store(draft));
  }

  async open(address: string, range?: ByteRange): Promise<Readable> {
    if (address === EMPTY_HASH || range?.length === 0) return Readable.from([], { objectMode: false });
    const handle = await this.withFile(address, (file) => fs.open(file));
    if (!handle) throw notFound(`The block ${address}`);
    const { offset, length } = range ?? { offset: 0, length: Number(address.slice(33)) };
    return handle.createReadStream({
      start: offset,
      end: offset + length - 1,
      highWaterMark: Math.min(length, CHUNK),
    });
  }

  async has(address: string): Promise<boolean> {
    return address === EMPTY_HASH || (await this.withFile(address, (file) => fs.stat(file))) !== undefined;
  }

  async renew(address: string): Promise<boolean> {
    if (address === EMPTY_HASH) return true;
    const touched = await this.withFile(address, (file) =>
      fs.utimes(file, new Date(), new Date()).then(() => true),
    );
    // If the block is still in place, any removal will see the new time.
    return touched === true && this.has(address);
  }

  async *list(): AsyncGenerator<string> {
    // Restores the blocks that a crash left half removed.
    for (const name of await fs.readdir(this.outgoing)) if (isHash(name)) await this.restore(name);
    for (const shard of SHARDS) {
      const names = await fs.readdir(path.join(this.root, shard));
      yield* names.filter((name) => isHash(name) && name.startsWith(shard));
    }
  }

  async isIdle(address: string, since: number): Promise<boolean> {
    const stat = await this.withFile(address, (file) => fs.stat(file));
    return stat !== undefined && stat.mtimeMs < since;
  }

  /** A file's time cannot be tested and the file unlinked in one step, so it is moved aside in between. */
  async remove(address: string, idleSince: number): Promise<boolean> {
    if (!(await this.isIdle(address, idleSince))) return false;
    const aside = path.join(this.outgoing, address);
    await fs.rename(this.pathOf(address), aside).catch(ifMissing);
    const stat = await fs.stat(aside).catch(ifMissing);
    if (stat && stat.mtimeMs >= idleSince) await this.restore(address);
    await fs.rm(aside, { force: true });
    return !(await this.has(address));
  }

  check(): Promise<void> {
    return fs.access(this.incoming, fs.constants.W_OK);
  }

  /** Undefined if there is no such block. */
  private async withFile<T>(address: string, use: (file: string) => Promise<T>): Promise<T | undefined> {
    const file = this.pathOf(address);
    const result = await use(file).catch(ifMissing);
    if (result !== undefined) return result;
    await this.restore(address);
    return use(file).catch(ifMissing);
  }

  private async restore(address: string): Promise<void> {
    const target = this.pathOf(address);
    try {
      await fs.link(path.join(this.outgoing, address), target);
      await syncFolder(path.dirname(target));
    } catch (error) {
      if (codeOf(error) !== 'ENOENT' && codeOf(error) !== 'EEXIST') throw error;
    }
  }

  private async store(draft: Draft): Promise<void> {
    const target = this.pathOf(draft.address);
    while (!((await draft.isIn(this)) && (await this.renew(draft.address)))) {
      await draft.sync();
      try {
        await fs.link(draft.file, target);
        break;
      } catch (error) {
        if (codeOf(error) !== 'EEXIST') throw error;
      }
    }
    // Also for a block that was already there: the process that stored it may not have synced the folder yet.
    await syncFolder(path.dirname(target));
  }

  private pathOf(address: string): string {
    if (!isHash(address)) throw notFound(`The block ${address}`);
    return path.join(this.root, address.slice(0, 2), address);
  }

  private async removeAbandonedUploads(): Promise<void> {
    for (const name of await fs.readdir(this.incoming)) {
      const file = path.join(this.incoming, name);
      const stat = await fs.stat(file).catch(ifMissing);
      if (stat && Date.now() - stat.mtimeMs > ABANDONED_MS) await fs.rm(file, { force: true });
    }
  }
}

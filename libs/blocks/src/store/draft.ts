import { createHash } from 'node:crypto';
import fs, { type FileHandle } from 'node:fs/promises';
import path from 'node:path';
import { EMPTY_HASH, isRefusal, Refusal } from '@reprise/domain';
import { codeOf, ifMissing, randomText } from '@reprise/platform';
import { MAX_BLOCK_BYTES, type BlockStore, type Bytes } from './block-store';

export const CHUNK = 2 ** 20;

/** An uploaded block in a temporary file. A block's address is known only when all its bytes have arrived. */
export class Draft {
  constructor(
    readonly address: string,
    readonly file: string,
    private readonly handle: FileHandle,
  ) {}

  get size(): number {
    return Number(this.address.slice(33));
  }

  sync(): Promise<void> {
    return this.handle.datasync();
  }

  async *bytes(): AsyncGenerator<Buffer> {
    for (let offset = 0; offset < this.size; offset += CHUNK)
      yield await this.read(Buffer.allocUnsafe(Math.min(this.size - offset, CHUNK)), offset);
  }

  /** Throws if the store has other bytes at this address. MD5 collisions can be made, and must not replace a block. */
  async isIn(store: BlockStore): Promise<boolean> {
    const differs = (): Error => new Error(`Another block has the MD5 of ${this.address}`);
    let offset = 0;
    try {
      for await (const chunk of store.read(this.address)) {
        if (!chunk.equals(await this.read(Buffer.allocUnsafe(chunk.length), offset))) throw differs();
        offset += chunk.length;
      }
    } catch (error) {
      if (isRefusal(error, 'not-found')) return false;
      throw error;
    }
    if (offset !== this.size) throw differs();
    return true;
  }

  private async read(into: Buffer, offset: number): Promise<Buffer> {
    return into.subarray(0, (await this.handle.read(into, 0, into.length, offset)).bytesRead);
  }
}

export interface DraftPlace {
  folder: string;
  /** Whether `Draft.file` is needed. If not, the file is unlinked at once, so a crash leaves nothing behind. */
  named: boolean;
}

/** Receives a block, calls `store` with it unless it is empty, and returns its address. The draft is then deleted. */
export async function withDraft(
  { folder, named }: DraftPlace,
  bytes: Bytes,
  expected: string | undefined,
  store: (draft: Draft) => Promise<void>,
): Promise<string> {
  const file = path.join(folder, `reprise-${randomText(20)}`);
  let handle: FileHandle | undefined;
  try {
    handle = await fs.open(file, 'wx+', 0o600);
    if (!named) await fs.unlink(file);
    const address = await receive(bytes, handle);
    if (expected && !address.startsWith(`${expected}+`))
      throw new Refusal('malformed', `the block's MD5 is ${address.slice(0, 32)}, not ${expected}`);
    if (address !== EMPTY_HASH) await store(new Draft(address, file, handle));
    return address;
  } catch (error) {
    if (codeOf(error) === 'ENOSPC' || codeOf(error) === 'EDQUOT')
      throw new Refusal('storage-full', 'the block store is full');
    throw error;
  } finally {
    await Promise.all([handle?.close(), named && fs.unlink(file).catch(ifMissing)]);
  }
}

/** One run of chunks is written, with no copy, while the next is received and hashed. */
async function receive(bytes: Bytes, handle: FileHandle): Promise<string> {
  const md5 = createHash('md5');
  let [size, written] = [0, 0];
  let held: Uint8Array[] = [];
  let writing = Promise.resolve();
  for await (const chunk of bytes) {
    if ((size += chunk.length) > MAX_BLOCK_BYTES)
      throw new Refusal('too-large', 'a block holds at most 64 MiB');
    md5.update(chunk);
    held.push(chunk);
    if (size - written < CHUNK) continue;
    await writing;
    writing = append(handle, held, size - written);
    // The write is awaited above or below, unless the sender fails first.
    writing.catch(() => undefined);
    [held, written] = [[], size];
  }
  await writing;
  if (size > written) await append(handle, held, size - written);
  return `${md5.digest('hex')}+${size}`;
}

async function append(handle: FileHandle, chunks: Uint8Array[], length: number): Promise<void> {
  const { bytesWritten } = await handle.writev(chunks);
  // A disk that fills up accepts part of a write, and gives the error only at the next write.
  if (bytesWritten < length) await handle.appendFile(Buffer.concat(chunks).subarray(bytesWritten));
}

import { createHash, type Hash } from 'node:crypto';
import { unavailable } from '@reprise/domain';
import { addressOf, sizeOfBlock } from '@reprise/manifests';
import type { Http } from '../http/http';
import { persistently, politely, type Patience } from '../http/retry';

type Bytes = AsyncIterable<Uint8Array> | Iterable<Uint8Array>;

/** Takes a block, which `read` can give more than once, and returns its locator. */
export type BlockSink = (read: () => Bytes, length: number) => Promise<string>;

/** Computes a block's locator and stores nothing. It serves to find a tree's hash. */
export const hashOnly: BlockSink = async (read, length) => {
  const md5 = createHash('md5');
  for await (const chunk of read()) md5.update(chunk);
  return `${md5.digest('hex')}+${length}`;
};

/** Blocks through a gateway, checked against their MD5 in both directions. */
export class RemoteBlocks {
  constructor(
    private readonly http: Http,
    private readonly patience: Patience,
  ) {}

  readonly put: BlockSink = (read, length) =>
    this.send(length, (md5) =>
      (async function* (): AsyncGenerator<Uint8Array> {
        for await (const chunk of read()) {
          md5.update(chunk);
          yield chunk;
        }
      })(),
    );

  putBytes(bytes: Buffer): Promise<string> {
    return this.send(bytes.length, (md5) => {
      md5.update(bytes);
      return bytes;
    });
  }

  putText(text: string): Promise<string> {
    return this.putBytes(Buffer.from(text));
  }

  /** Passes the bytes `from` up to `to` to `take`, each chunk with its offset. After a failure, it starts again at `from`. */
  read(
    locator: string,
    from: number,
    to: number,
    take: (chunk: Buffer, offset: number) => Promise<void>,
    signal?: AbortSignal,
  ): Promise<void> {
    // Each read has a signal of its own, because Node warns if more than ten listen to one.
    const stop = AbortSignal.any([signal, this.patience.signal].filter((each) => each !== undefined));
    const whole = to - from === sizeOfBlock(locator);
    return persistently(
      async () => {
        const md5 = createHash('md5');
        let offset = from;
        for await (const chunk of this.http.bytes(`/${locator}`, {
          headers: whole ? {} : { range: `bytes=${from}-${to - 1}` },
          signal: stop,
        })) {
          if (whole) md5.update(chunk);
          await take(chunk, offset);
          offset += chunk.length;
        }
        if (offset !== to || (whole && !locator.startsWith(md5.digest('hex'))))
          throw new Error(`The block ${addressOf(locator)} is damaged`);
      },
      { ...this.patience, signal: stop },
    );
  }

  /** `open` gives the bytes for one attempt, and adds them to `md5`. */
  private send(length: number, open: (md5: Hash) => Buffer | Bytes): Promise<string> {
    const attempt = async (): Promise<string> => {
      const md5 = createHash('md5');
      const locator = (
        await this.http.text('POST', '/v1/blocks', { upload: { bytes: open(md5), length } })
      ).trim();
      if (addressOf(locator) !== `${md5.digest('hex')}+${length}`)
        throw unavailable('a block was damaged on its way to the gateway');
      return locator;
    };
    return persistently(() => politely(attempt, this.patience.signal), this.patience);
  }
}

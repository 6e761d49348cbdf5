import { createHash } from 'node:crypto';
import { PassThrough, type Transform } from 'node:stream';
import { createGunzip } from 'node:zlib';

const GZIP = /^1f8b/;
/** zstd with or without a skippable frame, bzip2 and xz. Node cannot unpack these. */
const OTHER_COMPRESSION = /^(28b52ffd|5.2a4d18|425a68|fd377a58)/;

/**
 * Passes on a layer's bytes, but throws before the last of them unless they unpack to `digest`. The containerd store
 * lists an image before it checks the layers, and not at all if it has unpacked those digests before.
 */
export async function* checkedLayer(chunks: AsyncIterable<Buffer>, digest: string): AsyncGenerator<Buffer> {
  let check: Check | undefined;
  let held: Buffer | undefined;
  try {
    for await (const chunk of chunks) {
      if (held) yield held;
      else check = checkFor(chunk);
      await check?.add(chunk);
      held = chunk;
    }
    if (!held || (check && (await check.digest()) !== digest))
      throw new Error(`The image's archive is damaged: a layer does not have the digest ${digest}.`);
    yield held;
  } finally {
    check?.stop();
  }
}

function checkFor(start: Buffer): Check | undefined {
  const magic = start.toString('hex', 0, 4);
  if (OTHER_COMPRESSION.test(magic)) return undefined;
  return new Check(GZIP.test(magic) ? createGunzip() : new PassThrough());
}

/** Digests what comes out of `unpacker`. Bytes that cannot be unpacked give no digest. */
class Check {
  private readonly result: Promise<string | undefined>;

  constructor(private readonly unpacker: Transform) {
    const hash = createHash('sha256');
    this.result = (async () => {
      for await (const bytes of unpacker) hash.update(bytes as Buffer);
      return `sha256:${hash.digest('hex')}`;
    })().catch(() => undefined);
  }

  add(chunk: Buffer): Promise<unknown> {
    // zlib does not call back after a failure.
    return new Promise((resolve) => {
      if (this.unpacker.destroyed) return resolve(undefined);
      this.unpacker.once('close', resolve).write(chunk, () => resolve(this.unpacker.off('close', resolve)));
    });
  }

  digest(): Promise<string | undefined> {
    this.unpacker.end();
    return this.result;
  }

  stop(): void {
    this.unpacker.destroy();
  }
}
